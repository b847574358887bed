// The methods of a user's search as C functions, for gpusub/backends/cpu/numba_calls.py.
// Each returns a whole number, which is negative for a failure, and leaves any other result on the board.
#include "user_search.hpp"

namespace gpusub {
namespace {

template <auto method>
struct Entry;

template <class Result, class... Arguments, Result (*method)(BoundSearch&, Arguments...)>
struct Entry<method> {
  static i64 call(SearchBoard* board, Arguments... arguments) noexcept {
    BoundSearch& search = *static_cast<BoundSearch*>(board);
    try {
      if constexpr (std::is_void_v<Result>)
        return method(search, arguments...), 0;
      else
        return method(search, arguments...);
    } catch (...) {
      search.failure = std::current_exception();
      return -1;
    }
  }
};

// The caller owns a reference to the chunk.
i64 hand_over(BoundSearch& search, const NumbaMemory* memory, Flips flips) {
  search.drawn = search.numba_chunk.take(flips, [&](i64 length) {
    void* owner = memory->allocate(length * sizeof(i32));
    if (!owner) throw std::bad_alloc();
    require(references_to(owner) == 1, "gpusub does not know this release of Numba: upgrade gpusub");
    references_to(owner) += Chunk::kLength;
    search.leave_numba_chunk();
    search.numba_memory = memory;
    return static_cast<i32*>(memory->get_data(search.owner = owner));
  });
  return flips.count;
}

i64 mutate(BoundSearch& search, const NumbaMemory* memory, double rate, i64 plus) {
  return hand_over(search, memory, search.mutate(rate, plus));
}

i64 positions(BoundSearch& search, const NumbaMemory* memory, i64 count) {
  return hand_over(search, memory, search.positions(count));
}

template <class Position>
void score(BoundSearch& search, i64 x, const Position* flips, i64 count, double needed) {
  search.score(x, flips, count, needed);
}

template <class Position>
void apply(BoundSearch& search, i64 x, const Position* flips, i64 count) {
  search.apply(x, flips, count);
}

bool running(BoundSearch& search) { return search.running(); }
i64 fresh(BoundSearch& search) { return search.fresh(); }
i64 copy(BoundSearch& search, i64 x) { return search.copy(x); }
void release(BoundSearch& search, i64 x) { search.free(x); }
void value(BoundSearch& search, i64 x) { search.value_of(x); }
void cost(BoundSearch& search, i64 x) { search.cost = search.cost_of(x); }
i64 size(BoundSearch& search, i64 x) { return search.size_of(x); }
bool has(BoundSearch& search, i64 x, i64 v) { return search.has(x, v); }
void bits(BoundSearch& search, i64 x, bool* bits, i64) { search.write_bits(x, bits); }
void uniform(BoundSearch& search) { search.value = search.random(); }
i64 integer(BoundSearch& search, i64 limit) { return search.integer(limit); }

template <auto method>
uintptr_t address() {
  return reinterpret_cast<uintptr_t>(&Entry<method>::call);
}

}  // namespace

nb::dict numba_entry_points() {
  const std::pair<const char*, uintptr_t> entries[] = {{"running", address<running>()},
                                                       {"new", address<fresh>()},
                                                       {"copy", address<copy>()},
                                                       {"free", address<release>()},
                                                       {"mutate", address<mutate>()},
                                                       {"positions", address<positions>()},
                                                       {"score_int32", address<score<i32>>()},
                                                       {"score_int64", address<score<i64>>()},
                                                       {"apply_int32", address<apply<i32>>()},
                                                       {"apply_int64", address<apply<i64>>()},
                                                       {"value", address<value>()},
                                                       {"cost", address<cost>()},
                                                       {"size", address<size>()},
                                                       {"has", address<has>()},
                                                       {"bits_bool", address<bits>()},
                                                       {"random", address<uniform>()},
                                                       {"integer", address<integer>()}};
  nb::dict by_name;
  for (const auto& [name, place] : entries) by_name[name] = place;
  return by_name;
}

}  // namespace gpusub

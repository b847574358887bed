// Keeps cover counts and marginals true when one element is flipped.
#pragma once
#include "../../shared/set_system.hpp"

namespace gpusub {

inline void prefetch(const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  asm volatile("");  // or GCC drops a function that only prefetches
#endif
}

inline bool outgrows_the_cache(const SetSystem& sets) { return sets.item_count > 1 << 16; }

constexpr i64 kItemsAhead = 32;

// From an item to its column's marginals is a chain of cache misses. This takes each link for the next items of a row
// side by side.
template <class WillChange>
inline void prefetch_columns(const SetSystem& sets, const u64* cover, const i64* marginal, const i32* items, i64 count,
                             bool adding, WillChange will_change) {
  constexpr i64 kLongest = 64;  // beyond this the processor looks ahead by itself
  for (i64 j = 0; j < count; j++) {
    prefetch(cover + items[j]);
    prefetch(sets.column_start + items[j]);
  }
  i64 starts[kItemsAhead], ends[kItemsAhead], walks = 0;
  for (i64 j = 0; j < count; j++) {
    starts[walks] = sets.column_start[items[j]];
    ends[walks] = lesser(sets.column_start[items[j] + 1], starts[walks] + kLongest);
    walks += cover_count(cover[items[j]]) == !adding;
  }
  for (i64 j = 0; j < walks; j++) {
    prefetch(sets.column_elements + starts[j]);
    prefetch(sets.column_elements + ends[j] - 1);
  }
  for (i64 j = 0; j < walks; j++)
    for (i64 c = starts[j]; c < ends[j]; c++) {
      prefetch(marginal + sets.column_elements[c]);
      will_change(sets.column_elements[c]);
    }
}

struct Unconcerned {
  void operator()(i32, bool = false) const {}
};

// Calls changed(u, is_chosen) after each change to an element's marginal, and will_change(u) ahead of many of those.
// The flipped element's own never changes. `sets` is a copy, which no store can alias, so it stays in registers.
template <class Changed = Unconcerned, class WillChange = Unconcerned>
inline void flip_in_tables(const SetSystem sets, u64* cover, i64* marginal, i32 v, bool adding, Changed changed = {},
                           WillChange will_change = {}) {
  const u64 term = cover_term(v);
  const i64 first = sets.row_start[v], end = sets.row_start[v + 1];
  for (i64 e = first; e < end; e++) {
    if (outgrows_the_cache(sets) && (e - first) % kItemsAhead == 0)
      prefetch_columns(sets, cover, marginal, sets.row_items + e, lesser(end - e, kItemsAhead), adding, will_change);
    i32 item = sets.row_items[e];
    u64 others = adding ? cover[item] : cover[item] - term;
    cover[item] = adding ? others + term : others;
    if (cover_count(others) > 1) continue;
    i64 shift = adding ? -weight_of(sets, item) : weight_of(sets, item);
    if (cover_count(others) == 1) {
      marginal[only_coverer(others)] += shift;
      changed(only_coverer(others), true);
      continue;
    }
    for (i64 c = sets.column_start[item], last = sets.column_start[item + 1]; c < last; c++) {
      i32 u = sets.column_elements[c];
      if (u == v) continue;
      marginal[u] += shift;
      changed(u, false);
    }
  }
}

}  // namespace gpusub

// A user's search, with what its two kinds of caller need: Python in user_search.cpp, and Numba in numba_search.cpp.
#pragma once
#include <atomic>

#include "../user_search/user_search.hpp"
#include "binding.hpp"

namespace gpusub {

// Drawn positions are views of a chunk that is never written twice, so the user may keep them. That spares an
// allocation for each offspring.
struct Chunk {
  static constexpr i64 kLength = 512;
  i32* first = nullptr;
  i64 used = 0, length = 0, views = 0;

  // Calls allocate(length) if it needs another. A short copy has no branch on its length.
  template <class Allocate>
  i32* take(Flips flips, Allocate allocate) {
    if (used + flips.count + kWindowFlips > length || views == kLength) {
      first = allocate(flips.count + kLength);
      used = views = 0, length = flips.count + kLength;
    }
    i32* own = first + std::exchange(used, used + flips.count);
    // One by one: a vector load would wait for the stores that have just written them.
    for (i32 j = 0; j < kWindowFlips; j++) own[j] = static_cast<const volatile i32*>(flips.elements)[j];
    if (flips.count > kWindowFlips) std::copy(flips.begin(), flips.end(), own);
    return views++, own;
  }
};

// Numba's NRT_api_functions, from its header nrt_external.h.
struct NumbaMemory {
  void* (*allocate)(size_t bytes);
  void *allocate_external, *manage_memory, *acquire;
  void (*release)(void* owner);
  void* (*get_data)(void* owner);
};

// Numba's own code counts references in an owner's first word. A chunk is charged for all its views at once, since an
// atomic addition takes longer than a draw.
inline std::atomic<size_t>& references_to(void* owner) { return *static_cast<std::atomic<size_t>*>(owner); }

struct BoundSearch : UserSearch {
  using UserSearch::UserSearch;
  ~BoundSearch() { leave_numba_chunk(); }

  void leave_numba_chunk() {
    if (!owner) return;
    references_to(owner) -= Chunk::kLength - numba_chunk.views;
    numba_memory->release(owner);
  }

  nb::object hooks;  // see gpusub/backends/cpu/user_search.py

  Chunk numpy_chunk;
  nb::object numpy_array, last_view;
  Flips in_last_view;

  Chunk numba_chunk;
  const NumbaMemory* numba_memory = nullptr;
  std::exception_ptr failure;  // which cannot pass through Numba's code
};

nb::dict numba_entry_points();

}  // namespace gpusub

// Keeps cover counts and marginals true when one element is flipped.
#pragma once
#include "../shared/set_system.hpp"

namespace gpusub {

// Calls changed(u) after each change to an element's marginal. The flipped element's own never changes.
template <class Changed>
inline void flip_in_tables(const SetSystem& sets, u64* cover, i64* marginal, i32 v, bool adding, Changed changed) {
  const u64 term = cover_term(v);
  for (i64 e = sets.row_start[v], end = sets.row_start[v + 1]; e < end; e++) {
    i32 item = sets.row_items[e];
    u64 others = adding ? cover[item] : cover[item] - term;
    cover[item] = adding ? others + term : others;
    if (cover_count(others) > 1) continue;
    i64 shift = adding ? -weight_of(sets, item) : weight_of(sets, item);
    if (cover_count(others) == 1) {
      marginal[only_coverer(others)] += shift;
      changed(only_coverer(others));
      continue;
    }
    for (i64 c = sets.column_start[item], last = sets.column_start[item + 1]; c < last; c++) {
      i32 u = sets.column_elements[c];
      if (u == v) continue;
      marginal[u] += shift;
      changed(u);
    }
  }
}

}  // namespace gpusub

// Weighted coverage plus a linear term: offset + weight of the items covered + linear[v] for each chosen v.
#pragma once
#include "portability.hpp"

namespace gpusub {

struct SetSystem {
  i64 n, item_count;
  const i64* row_start;  // an element's items, in rising order
  const i32* row_items;
  const i64* column_start;  // an item's elements
  const i32* column_elements;
  const i64* weights;  // null when all are 1
  const i64* linear;   // null when all are 0
  const i64* alone;    // what each element adds to the empty set
  i64 offset;
  i64 submodular;  // 0 when a weight is negative, which voids the bound on an offspring's value
};

GPUSUB_INLINE i64 weight_of(const SetSystem& sets, i32 item) { return sets.weights ? sets.weights[item] : 1; }
GPUSUB_INLINE i64 linear_of(const SetSystem& sets, i32 v) { return sets.linear ? sets.linear[v] : 0; }
GPUSUB_INLINE i64 size_of(const SetSystem& sets, i32 v) { return sets.row_start[v + 1] - sets.row_start[v]; }

GPUSUB_INLINE bool covers(const SetSystem& sets, i32 v, i32 item) {
  const i32* row = sets.row_items + sets.row_start[v];
  i32 size = i32(size_of(sets, v));
  if (size == 0) return false;
  while (size > 1) {
    i32 half = size >> 1;
    row += row[half] <= item ? half : 0;
    size -= half;
  }
  return *row == item;
}

// An item's cover word holds how many chosen elements cover it, and above that the sum of their indices,
// which names the coverer when there is only one.
GPUSUB_INLINE u64 cover_term(i32 v) { return u64(v) << 32 | 1; }
GPUSUB_INLINE i32 cover_count(u64 cover) { return i32(u32(cover)); }
GPUSUB_INLINE i32 only_coverer(u64 cover) { return i32(cover >> 32); }

}  // namespace gpusub

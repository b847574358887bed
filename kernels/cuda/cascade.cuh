// Samples of influence, with a thread for each. One kernel sizes them, and a second draws those that are listed again.
#pragma once
#include "../shared/cascade.hpp"
#include "survivors.cuh"

namespace gpusub {

constexpr i32 kMostNodes = 256;  // a larger sample is left to the CPU

// Writes its nodes, and returns their number, or 0 if they are too many.
GPUSUB_INLINE i32 walk(const Pool& pool, i64 sample, i32* nodes) {
  i32 count = 1;
  nodes[0] = root_of(pool, sample);
  auto reach = [&](i32 node) {
    GPUSUB_SHORT_LOOP
    for (i32 j = 0; j < count; j++)
      if (nodes[j] == node) return true;
    if (count == kMostNodes) return false;
    nodes[count++] = node;
    return true;
  };
  for (i32 next = 0; next < count; next++)
    if (!follow_live_edges(pool, sample, nodes[next], reach)) return 0;
  return count;
}

// Moves those that are shown to the front, and returns their number.
GPUSUB_INLINE i32 keep_shown(const Pool& pool, i32* nodes, i32 count) {
  if (!pool.shown) return count;
  i32 kept = 0;
  for (i32 j = 0; j < count; j++) nodes[kept] = nodes[j], kept += pool.shown[nodes[j]];
  return kept;
}

}  // namespace gpusub

// Lists place << 32 | size in any order, with a size of 0 for one that is too large.
// `totals` counts the keys, and the visits of the samples that are not too large.
KERNEL size_samples(Pool pool, i64 first, i64 count, i64* keys, i64* lone, i64* totals) {
  const i64 place = thread_index();
  i32 nodes[kMostNodes], visits = 0;
  if (place < count) {
    const i32 size = keep_shown(pool, nodes, visits = walk(pool, first + place, nodes));
    if (visits == 0 || is_listed(pool, size))
      keys[add_atomically(totals, 1)] = place << 32 | size;
    else if (size == 1)
      add_atomically(lone + nodes[0], 1);
  }
  const i64 in_warp = sum_in_warp(visits);
  if (own_lane() == 0) add_atomically(totals + 1, in_warp);
}

// Each sample's members go from its start on, in rising order.
KERNEL write_samples(Pool pool, i64 count, const i64* samples, const i64* starts, i32* members) {
  const i64 place = thread_index();
  if (place >= count) return;
  i32 nodes[kMostNodes];
  const i32 size = keep_shown(pool, nodes, walk(pool, samples[place], nodes));
  write_in_order(nodes, size, members + starts[place]);
}

// Offspring with more than MOST_FLIPS flips, which a whole block draws and scores in its scratch memory.
#pragma once
#include "launch_limit.cuh"

namespace gpusub {

constexpr i64 kSortingTurns = 64;  // for each flip of a thread

// For how many of 0, 1, ... size - 1 a condition holds that, once false, stays so.
template <class Holds>
GPUSUB_INLINE i32 count_while(i32 size, Holds holds) {
  i32 low = 0;
  while (low < size) {
    i32 middle = low + (size - low) / 2;
    if (holds(middle))
      low = middle + 1;
    else
      size = middle;
  }
  return low;
}

GPUSUB_INLINE bool is_long(const Mutation& mutation, u32 word) {
  return LONG_FLIPS && i32(word >> 1) > mutation.thresholds[MOST_FLIPS];
}

// The number of an offspring's flips if it is long, and otherwise 0.
GPUSUB_INLINE i32 long_count(const Mutation& mutation, u32 run, i64 time) {
  u32 word = philox(mutation.seed, run, time, 0).w0;
  if (!is_long(mutation, word)) return 0;
  return count_while(i32(mutation.most_flips), [&](i32 k) { return i32(word >> 1) > mutation.thresholds[k]; });
}

GPUSUB_INLINE i32* flips_of_block(const Scratch& scratch) { return scratch.flips + blockIdx.x * scratch.longest; }

// The scratch in which block b finds the share of block b + `blocks`.
GPUSUB_INLINE Scratch moved_by(const Scratch& scratch, const SetSystem& sets, i64 blocks) {
  return {scratch.longest, scratch.flips + blocks * scratch.longest, scratch.keys + 2 * blocks * scratch.longest,
          scratch.cover_changes + blocks * sets.item_count, nullptr};
}

// A merge sort in which the later stretch's ranks skip the earlier one's. A key is a rank above the flip's number.
GPUSUB_INLINE void draw_long_together(const Mutation& mutation, const Scratch& scratch, u32 run, i64 time, i32 count,
                                      i32* flips) {
  u64 *keys = scratch.keys + 2 * blockIdx.x * scratch.longest, *merged = keys + scratch.longest;
  for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE) {
    RandomBlock block = philox(mutation.seed, run, time, (j + 1) / 4);
    u32 word = j % 4 == 0 ? block.w1 : j % 4 == 1 ? block.w2 : j % 4 == 2 ? block.w3 : block.w0;
    keys[j] = u64(below(word, u32(mutation.n) - j)) << 32 | j;
  }
  __syncthreads();
  auto rank = [&](i32 j) { return i32(keys[j] >> 32); };
  for (i64 size = 1; size < count; size *= 2) {
    for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE) {
      i32 first = i32(j & -2 * size), later = i32(lesser<i64>(first + size, count));
      if (j < later) {
        i32 free_below = rank(j) - (j - first), others = i32(lesser<i64>(size, count - later));
        merged[j + count_while(others, [&](i32 i) { return rank(later + i) < free_below; })] = keys[j];
      } else {
        i32 skipped = count_while(later - first, [&](i32 i) { return rank(first + i) - i <= rank(j); });
        merged[j - (later - first) + skipped] = keys[j] + (u64(skipped) << 32);
      }
    }
    u64* spare = keys;
    keys = merged, merged = spare;
    __syncthreads();
  }
  for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE) flips[u32(keys[j])] = rank(j);
  __syncthreads();
}

GPUSUB_INLINE i64 cost_change_together(const Run& run, BlockMemory& shared, const i32* flips, i32 count) {
  i64 own = 0;
  for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE) own = cost_after(run, own, flips + j, 1);
  return sum_together(shared, own);
}

// Counts how each item's coverers change. Whichever thread then collects an item's count adds its weight.
GPUSUB_INLINE i64 value_change_together(const SetSystem& sets, const Scratch& scratch, const Run& run,
                                        BlockMemory& shared, const i32* flips, i32 count) {
  i32* changes = scratch.cover_changes + blockIdx.x * sets.item_count;
  const u32 lanes = sets.row_start[sets.n] > sets.n * kWarp ? kWarp : 1, lane = threadIdx.x & (lanes - 1);  // for a row
  i64 own = 0;
  for (i32 j = threadIdx.x / lanes; j < count; j += BLOCK_SIZE / lanes) {
    i32 sign = sign_of_flip(run, flips[j]);
    if (lane == 0) own += sign * linear_of(sets, flips[j]);
    spend(shared, 1 + 2 * u32(size_of(sets, flips[j])) / lanes);
    GPUSUB_SHORT_LOOP
    for (i64 e = sets.row_start[flips[j]] + lane, end = sets.row_start[flips[j] + 1]; e < end; e += lanes)
      atomicAdd(changes + sets.row_items[e], sign);
  }
  __syncthreads();  // the counts are whole
  for (i32 j = threadIdx.x / lanes; j < count; j += BLOCK_SIZE / lanes) {
    GPUSUB_SHORT_LOOP
    for (i64 e = sets.row_start[flips[j]] + lane, end = sets.row_start[flips[j] + 1]; e < end; e += lanes)
      own += change_of_item(sets, run, sets.row_items[e], atomicAnd(changes + sets.row_items[e], 0));
  }
  return sum_together(shared, own);
}

}  // namespace gpusub

// A run's history. Threads post the offspring that may have raised its best, and the block then sifts them.
#pragma once
#include "block.cuh"

namespace gpusub {

GPUSUB_INLINE void post_rise(BlockMemory& shared, const Rise& rise) {
  if (const i32 place = atomicAdd(&shared.posted_count, 1); place < kMostPosted) shared.posted[place] = rise;
}

// Adds those that no earlier one matches, up to the first that reaches `stop_at`, to the rises that led to `best`.
// A barrier must separate this from any posting.
GPUSUB_INLINE void sift_rises_together(BlockMemory& shared, i64 stop_at, Best& best, Rise* rises) {
  const Rise* const end = shared.posted + lesser(shared.posted_count, kMostPosted);
  GPUSUB_SHORT_LOOP
  for (const Rise* own = end - 1 - threadIdx.x; own >= shared.posted; own -= BLOCK_SIZE) {
    const i64 enough = lesser(own->value, stop_at);
    bool is_highest = true;
    const Rise* other = shared.posted;
    GPUSUB_SHORT_LOOP
    for (; other < end; other++) {
      if (other->value < enough) continue;
      if (other->evaluations < own->evaluations) break;
      is_highest &= other->value == own->value;
    }
    if (other < end) continue;
    rises[best.rise_count + atomicAdd(&shared.kept_count, 1)] = *own;
    if (is_highest || own->value >= stop_at) best.value = own->value;
  }
  __syncthreads();
  if (threadIdx.x == 0) best.rise_count += shared.kept_count, shared.posted_count = shared.kept_count = 0;
  __syncthreads();
}

GPUSUB_INLINE void note_rises_together(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent) {
  sift_rises_together(shared, batch.stop_at, *run.best, run.rises);
  if (run.best->value >= batch.stop_at) parent.time = batch.schedule.evaluations;
}

}  // namespace gpusub

// Delta scoring of a window of offspring, one for each thread of a block.
#pragma once
#include "commit.cuh"
#include "survivors.cuh"

namespace gpusub {

// Each thread gets the offspring of its `time`, whose value is kLowest unless the time is before `end` and the value
// reaches needs(cost). The times are consecutive. The block scores the long ones in turn, unless they cost over
// `limit`.
template <class Rules, class Needs>
GPUSUB_INLINE Slot judge_window(const Batch& batch, const Run& run, BlockMemory& shared, const Progress& parent,
                                i64 time, i64 end, i64 limit, Needs needs) {
  i32 own_flips[MOST_FLIPS];
  Screened screened = time < end ? screen<Rules>(batch, run, parent, time, needs, own_flips) : ruled_out();
  settle_in_warp(batch.sets, run, shared, own_flips, screened);
  i64 value = screened.change < screened.needed_change ? kLowest : parent.value + screened.change;
  Slot own = {value, screened.cost, time, parent.journal_length};
  if (!LONG_FLIPS) return own;
  u32 ballot = __ballot_sync(kAllLanes, screened.unsettled == kLeftToTheBlock);
  if (own_lane() == 0) shared.long_lanes[own_warp()] = ballot;
  Score& parked = shared.scores[threadIdx.x];  // the loop below needs the registers
  parked = {own.value, own.cost};
  __syncthreads();
  const i64 first = time - threadIdx.x;
  i32* flips = flips_of_block(batch.scratch);
  for (i32 warp = 0; warp < kWarps; warp++)
    for (u32 lanes = shared.long_lanes[warp]; lanes; lanes &= lanes - 1) {
      i32 thread = warp * kWarp + __ffs(lanes) - 1, count = long_count(batch.mutation, run.number, first + thread);
      draw_long_together(batch.mutation, batch.scratch, run.number, first + thread, count, flips);
      spend(shared, (1 + count / BLOCK_SIZE) * kSortingTurns);
      i64 cost = parent.cost + cost_change_together(run, shared, flips, count);
      if (cost > limit) continue;
      i64 value = parent.value + value_change_together(batch.sets, batch.scratch, run, shared, flips, count);
      if (threadIdx.x == thread && value >= needs(cost)) parked = {value, cost};
    }
  __syncthreads();
  return {parked.value, parked.cost, time, parent.journal_length};
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each element of each run.
KERNEL start_tables(Batch batch) {
  i64 index = thread_index();
  if (index < batch.runs * batch.sets.n) batch.marginal[index] = batch.sets.alone[index % batch.sets.n];
}

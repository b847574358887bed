// The (1+lambda)-EA. Every kernel here but the scan has a block for each run.
#pragma once
#include "../shared/one_plus_lambda.hpp"
#include "judge.cuh"

namespace gpusub {

// Offers a thread's best in the windows at first, first + stride, ... below `end`, if any is as good as the parent.
GPUSUB_INLINE void offer_best(const Batch& batch, const Run& run, BlockMemory& shared, const Progress& parent,
                              i64 first, i64 stride, i64 end) {
  Slot& best = shared.offers[threadIdx.x];  // seldom written, and registers are short
  best = {greater(parent.value, run.slots[0].value), 0, kNoTime, 0};
  for (i64 time = first + threadIdx.x; time < end + threadIdx.x; time += stride) {  // all threads take every window
    const i64 bound = bound_of(batch.schedule, parent);
    Slot offspring = judge_window<OnePlusLambda>(batch, run, shared, parent, time, end, bound,
                                                 [&](i64 cost) { return cost <= bound ? best.value : kUnreachable; });
    if (offspring.value != kLowest) best = offspring;
  }
}

// Leaves the best of the threads' offers in *best, if it outranks what is there.
GPUSUB_INLINE void keep_best_together(BlockMemory& shared, Slot* best) {
  __syncthreads();
  if (threadIdx.x < kWarp) {
    Slot column_best = shared.offers[threadIdx.x];
    for (i32 warp = 1; warp < kWarps; warp++)
      column_best = OnePlusLambda::better_of(column_best, shared.offers[warp * kWarp + threadIdx.x]);
    i64 value = column_best.value, time = column_best.time;
    for (i32 distance = kWarp / 2; distance; distance /= 2) {
      i64 other_value = __shfl_xor_sync(kAllLanes, value, distance);
      i64 other_time = __shfl_xor_sync(kAllLanes, time, distance);
      if (OnePlusLambda::outranks(other_value, other_time, {value, 0, time, 0})) value = other_value, time = other_time;
    }
    // Times are distinct, so at most one thread holds the winner.
    if (time != kNoTime && time == column_best.time) *best = OnePlusLambda::better_of(*best, column_best);
  }
  __syncthreads();
}

GPUSUB_INLINE void advance_lambda(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                  const LaunchLimit& launch_limit) {
  while (close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false) && parent.time < launch_limit.until) {
    const Progress& parked = park_together(shared, parent);
    i64 end = piece_end(batch, parent, launch_limit);
    spend(shared, (2 + (end - parent.time) / BLOCK_SIZE) * kWindowTurns);
    offer_best(batch, run, shared, parked, parent.time, BLOCK_SIZE, end);
    keep_best_together(shared, run.slots);
    parent = parked, parent.time = end;
    if (is_spent_together(shared, launch_limit)) return;
  }
}

}  // namespace gpusub

// Small epochs: one launch goes through many.
KERNEL lambda_delta(Batch batch, LaunchLimit launch_limit) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    advance_lambda(batch, run, shared, parent, launch_limit);
  });
}

// Large epochs: `share` blocks for each run scan one epoch, and leave their best for lambda_select.
KERNEL lambda_scan(Batch batch, i64 until, i64 share, Slot* bests) {
  __shared__ BlockMemory shared;
  u32 index = blockIdx.x / u32(share), part = blockIdx.x % u32(share);
  const Run run = run_of(batch, index);
  const Progress& parent = batch.progress[index];
  if (threadIdx.x == 0) bests[blockIdx.x] = empty_slot();
  i64 first = parent.time + i64(part) * BLOCK_SIZE, end = round_end(batch, parent, until);
  offer_best(batch, run, shared, parent, first, share * BLOCK_SIZE, end);
  keep_best_together(shared, bests + blockIdx.x);
}

KERNEL lambda_select(Batch batch, i64 until, i64 share, const Slot* bests) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    Slot own = empty_slot();
    for (i64 part = threadIdx.x; part < share; part += BLOCK_SIZE)
      own = OnePlusLambda::better_of(own, bests[blockIdx.x * share + part]);
    shared.offers[threadIdx.x] = own;
    keep_best_together(shared, run.slots);
    parent.time = round_end(batch, parent, until);
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false);
  });
}

// After matrix scoring of `chunk` offspring for each run.
KERNEL lambda_select_scored(Batch batch, i64 until, i64 chunk, const i64* costs, const i64* values) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    i64 count = lesser(round_end(batch, parent, until) - parent.time, chunk), first = blockIdx.x * chunk;
    Slot own = empty_slot();
    for (i64 j = threadIdx.x; j < count; j += BLOCK_SIZE)
      if (costs[first + j] <= bound_of(batch.schedule, parent))
        own = OnePlusLambda::better_of(own,
                                       {values[first + j], costs[first + j], parent.time + j, parent.journal_length});
    shared.offers[threadIdx.x] = own;
    keep_best_together(shared, run.slots);
    parent.time += count;
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false);
  });
}

KERNEL lambda_close(Batch batch, i64 stopping) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, stopping);
  });
}

// The (1+1)-EA with archive. Every kernel here has a block for each run.
#pragma once
#include "../shared/archive.hpp"
#include "judge.cuh"

namespace gpusub {

// Tests a step for each thread against the same parent, then applies the outcomes in order,
// up to the first that replaces the parent.
GPUSUB_INLINE void take_window(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent, i64 end) {
  Slot own = judge_window<Archive>(batch, run, shared, parent, parent.time + threadIdx.x, end, batch.schedule.budget,
                                   [&](i64 cost) { return Archive::needs(batch.schedule, run, parent, cost); });
  bool offers = own.value != kLowest;
  u32 ballot = __ballot_sync(kAllLanes, offers);
  if (threadIdx.x % kWarp == 0) shared.ballots[threadIdx.x / kWarp] = ballot;
  if (offers) shared.offers[threadIdx.x] = own;
  parent.time = lesser(parent.time + BLOCK_SIZE, end);
  if (__syncthreads_count(offers) == 0) return;
  if (threadIdx.x == 0) {
    shared.winner = empty_slot();
    for (i32 warp = 0; warp < kWarps && shared.winner.value == kLowest; warp++)
      for (u32 lanes = shared.ballots[warp]; lanes; lanes &= lanes - 1) {
        Slot offer = shared.offers[warp * kWarp + __ffs(lanes) - 1];
        if (!Archive::offer(batch.schedule, run, parent, offer.value, offer.cost, offer.time)) continue;
        shared.winner = offer;
        break;
      }
  }
  __syncthreads();  // thread 0 has spoken
  if (shared.winner.value == kLowest) return;
  Slot winner = shared.winner;
  parent.time = winner.time + 1;
  i32 count = draw_together(batch, run, shared, winner.time, run.journal + parent.journal_length);
  commit_together(batch.sets, run, shared, parent, count, winner);
}

}  // namespace gpusub

// `patience` limits the windows, so that a plateau cannot make a launch run for long.
KERNEL steps_delta(Batch batch, i64 until, i64 patience) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    while (close_epochs_together<Archive>(batch, run, shared, parent, false) && parent.time < until && patience > 0) {
      i64 end = lesser(until, epoch_end(batch.schedule, parent.epoch));
      for (; parent.time < end && parent.journal_length <= batch.journal_limit && patience > 0; patience--)
        take_window(batch, run, shared, parent, end);
    }
  });
}

// After matrix scoring of one offspring for each run, which is the first of its `chunk`.
KERNEL steps_select_scored(Batch batch, i64 until, i64 chunk, const i64* costs, const i64* values) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    if (round_end(batch, parent, until) > parent.time) {
      Slot own = {values[blockIdx.x * chunk], costs[blockIdx.x * chunk], parent.time, parent.journal_length};
      if (__syncthreads_count(threadIdx.x == 0 &&
                              Archive::offer(batch.schedule, run, parent, own.value, own.cost, own.time)))
        adopt_together(batch, run, shared, parent, own);
      parent.time++;
    }
    close_epochs_together<Archive>(batch, run, shared, parent, false);
  });
}

KERNEL steps_close(Batch batch, i64 stopping) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    close_epochs_together<Archive>(batch, run, shared, parent, stopping);
  });
}

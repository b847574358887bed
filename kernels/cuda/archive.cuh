// The (1+1)-EA with archive. Every kernel here has a block for each run.
#pragma once
#include "../shared/archive.hpp"
#include "judge.cuh"
#include "rises.cuh"

namespace gpusub {

// Whether a claim would hold its slot if those of the threads before `end` were made in order.
GPUSUB_INLINE bool prevails(const Claim& own, const Claim* claims, i32 count, u32 end) {
  GPUSUB_SHORT_LOOP
  for (const Claim* other = claims; other < claims + count; other++)
    if (other->slot == own.slot && other->thread < end && other->value + (other->thread < own.thread) > own.value)
      return false;
  return own.thread < end;
}

// Tests a step for each thread against the same parent. The outcomes count up to the first that replaces the parent,
// or ends the run.
GPUSUB_INLINE void take_window(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent, i64 end) {
  const Progress& parked = park_together(shared, parent);
  Slot own = judge_window<Archive>(batch, run, shared, parked, parent.time + threadIdx.x, end, batch.schedule.budget,
                                   [&](i64 cost) { return Archive::needs(batch.schedule, run, parked, cost); });
  parent = parked;
  const bool claims = own.value != kLowest && own.cost > bound_of(batch.schedule, parent);
  Claim claim;
  if (claims) {
    claim = {own.value, Archive::slot_for(batch.schedule, parent.level, own.cost), threadIdx.x};
    shared.claims[atomicAdd(&shared.claim_count, 1)] = claim;
  }
  if (own.value != kLowest && (!claims || own.value >= batch.stop_at)) atomicMin(&shared.last_step, threadIdx.x);
  const i32 claim_count = __syncthreads_count(claims);
  const u32 last_step = shared.last_step;
  if (claims && prevails(claim, shared.claims, claim_count, last_step + 1)) run.slots[claim.slot] = own;
  const bool may_rise = own.value != kLowest && threadIdx.x <= last_step && own.value > run.best->value;
  if (may_rise) post_rise(shared, {own.time + 1, own.value});
  if (threadIdx.x == last_step) shared.winner = own;
  if (threadIdx.x == 0) shared.claim_count = 0;
  const bool has_risen = __syncthreads_count(may_rise);  // and the claims are settled
  parent.time = lesser(parent.time + (last_step + (last_step < BLOCK_SIZE)), end);
  if (has_risen) note_rises_together(batch, run, shared, parent);
  if (last_step == BLOCK_SIZE) return;
  if (threadIdx.x == 0) shared.last_step = BLOCK_SIZE;
  Slot winner = shared.winner;
  if (winner.cost > bound_of(batch.schedule, parent)) return;
  i32 count = draw_together(batch, run, shared, winner.time, run.journal + parent.journal_length);
  commit_together(batch.sets, run, shared, parent, count, winner);
}

GPUSUB_INLINE void advance_archive(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                   const LaunchLimit& launch_limit) {
  while (close_epochs_together<Archive>(batch, run, shared, parent, false) && parent.time < launch_limit.until) {
    take_window(batch, run, shared, parent, piece_end(batch, parent, launch_limit));
    spend(shared, kWindowTurns);
    if (is_spent_together(shared, launch_limit)) return;
  }
}

}  // namespace gpusub

KERNEL archive_delta(Batch batch, LaunchLimit launch_limit) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    advance_archive(batch, run, shared, parent, launch_limit);
  });
}

// After matrix scoring of one offspring for each run, which is the first of its `chunk`.
KERNEL archive_select_scored(Batch batch, i64 until, i64 chunk, const i64* costs, const i64* values) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    if (round_end(batch, run, parent, until) > parent.time) {
      Slot own = {values[blockIdx.x * chunk], costs[blockIdx.x * chunk], parent.time, parent.journal_length};
      const bool rises = own.cost <= batch.schedule.budget && own.value > run.best->value;
      if (rises && threadIdx.x == 0) post_rise(shared, {own.time + 1, own.value});
      if (__syncthreads_count(threadIdx.x == 0 &&
                              Archive::offer(batch.schedule, run, parent, own.value, own.cost, own.time)))
        adopt_together(batch, run, shared, parent, own);
      parent.time++;
      if (rises) note_rises_together(batch, run, shared, parent);
    }
    close_epochs_together<Archive>(batch, run, shared, parent, false);
  });
}

KERNEL archive_close(Batch batch, i64 stopping) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    close_epochs_together<Archive>(batch, run, shared, parent, stopping);
  });
}

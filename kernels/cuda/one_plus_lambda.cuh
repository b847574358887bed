// The (1+lambda)-EA. Every kernel here but the scan has a block for each run.
#pragma once
#include "../shared/one_plus_lambda.hpp"
#include "judge.cuh"
#include "rises.cuh"

namespace gpusub {

// Each thread offers its best offspring, of those that match all that its warp has seen before.
GPUSUB_INLINE void open_offers(const Run& run, BlockMemory& shared) {
  shared.offers[threadIdx.x].value = kLowest, shared.offers[threadIdx.x].time = kNoTime;
  if (own_lane() == 0) shared.warp_bests[own_warp()] = run.best->value;
  __syncwarp();
}

// The lanes come in order of time. One that raises the warp's best calls post(the best before).
template <class Post>
GPUSUB_INLINE void offer_in_warp(BlockMemory& shared, i64 stop_at, const Slot& own, Post post) {
  i64& best = shared.warp_bests[own_warp()];
  Slot& offer = shared.offers[threadIdx.x];  // seldom written, and registers are short
  if (own.value >= best && offer.value < stop_at) offer = own;
  while (const u32 rising = __ballot_sync(kAllLanes, own.value > best)) {
    __syncwarp();  // all have read the best
    if (own_lane() == __ffs(rising) - 1) post(best), best = own.value;
    __syncwarp();
  }
}

GPUSUB_INLINE void offer_in_warp(BlockMemory& shared, i64 stop_at, const Slot& own) {
  offer_in_warp(shared, stop_at, own, [&](i64) { post_rise(shared, {own.time + 1, own.value}); });
}

GPUSUB_INLINE const Progress& park_with_bound(const Batch& batch, BlockMemory& shared, const Progress& parent) {
  if (threadIdx.x == 0) shared.bound = bound_of(batch.schedule, parent);
  return park_together(shared, parent);
}

GPUSUB_INLINE void offer_all(const Batch& batch, const Run& run, BlockMemory& shared, const Progress& parent, i64 first,
                             i64 end) {
  open_offers(run, shared);
  for (i64 time = first + threadIdx.x; time < end + threadIdx.x; time += BLOCK_SIZE) {  // all threads take every window
    const i64 bound = shared.bound;
    auto needs = [&](i64 cost) { return cost <= bound ? shared.warp_bests[own_warp()] : kUnreachable; };
    offer_in_warp(shared, batch.stop_at,
                  judge_window<OnePlusLambda>(batch, run, shared, parent, time, end, bound, needs));
  }
}

// Leaves the best of the threads' offers in *best, if it outranks what is there.
GPUSUB_INLINE void keep_best_together(BlockMemory& shared, i64 stop_at, Slot* best) {
  __syncthreads();
  if (threadIdx.x < kWarp) {
    Slot column_best = shared.offers[threadIdx.x];
    for (i32 warp = 1; warp < kWarps; warp++)
      column_best = OnePlusLambda::better_of(column_best, shared.offers[warp * kWarp + threadIdx.x], stop_at);
    i64 value = column_best.value, time = column_best.time;
    for (i32 distance = kWarp / 2; distance; distance /= 2) {
      i64 other_value = __shfl_xor_sync(kAllLanes, value, distance);
      i64 other_time = __shfl_xor_sync(kAllLanes, time, distance);
      if (OnePlusLambda::outranks(other_value, other_time, {value, 0, time, 0}, stop_at))
        value = other_value, time = other_time;
    }
    // Times are distinct, so at most one thread holds the winner.
    if (time != kNoTime && time == column_best.time) *best = OnePlusLambda::better_of(*best, column_best, stop_at);
  }
  __syncthreads();
}

// The offers were of the offspring up to the time `end`.
GPUSUB_INLINE void take_offers_together(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                        i64 end) {
  keep_best_together(shared, batch.stop_at, run.slots);
  parent.time = end;
  note_rises_together(batch, run, shared, parent);
}

GPUSUB_INLINE void advance_lambda(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                  const LaunchLimit& launch_limit) {
  while (close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false) && parent.time < launch_limit.until) {
    const Progress& parked = park_with_bound(batch, shared, parent);
    i64 end = piece_end(batch, parent, launch_limit);
    spend(shared, (2 + (end - parent.time) / BLOCK_SIZE) * kWindowTurns);
    offer_all(batch, run, shared, parked, parent.time, end);
    take_offers_together(batch, run, shared, parent = parked, end);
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

// Large epochs: `share` blocks for each run each scan a part of one. Each leaves its best for lambda_select, and a list
// of its own rises that ends with kLowest.
KERNEL lambda_scan(Batch batch, i64 until, i64 share, Slot* bests, Rise* lists) {
  __shared__ BlockMemory shared;
  u32 index = blockIdx.x / u32(share), part = blockIdx.x % u32(share);
  const Run run = run_of(batch, index);
  __shared__ Best listed;
  if (threadIdx.x == 0) bests[blockIdx.x] = empty_slot(), listed.rise_count = 0;
  clear_counts(shared);
  const Progress& parent = park_with_bound(batch, shared, batch.progress[index]);
  const i64 end = round_end(batch, run, parent, until), windows = (end - parent.time + BLOCK_SIZE - 1) / BLOCK_SIZE;
  auto start_of = [&](i64 one) { return lesser(end, parent.time + windows * one / share * BLOCK_SIZE); };
  offer_all(batch, run, shared, parent, start_of(part), start_of(part + 1));
  keep_best_together(shared, batch.stop_at, bests + blockIdx.x);
  Rise* list = lists + i64(blockIdx.x) * (kMostPosted + 1);
  sift_rises_together(shared, batch.stop_at, listed, list);
  if (threadIdx.x == 0) list[listed.rise_count].value = kLowest;
}

KERNEL lambda_select(Batch batch, i64 until, i64 share, const Slot* bests, const Rise* lists) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    open_offers(run, shared);
    for (i64 part = threadIdx.x; part < share + threadIdx.x; part += BLOCK_SIZE) {
      const i64 block = blockIdx.x * share + part;
      offer_in_warp(shared, batch.stop_at, part < share ? bests[block] : empty_slot(), [&](i64 best_before) {
        for (const Rise* rise = lists + block * (kMostPosted + 1); rise->value != kLowest; rise++)
          if (rise->value > best_before) post_rise(shared, *rise);
      });
    }
    take_offers_together(batch, run, shared, parent, round_end(batch, run, parent, until));
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false);
  });
}

// After matrix scoring of `chunk` offspring for each run.
KERNEL lambda_select_scored(Batch batch, i64 until, i64 chunk, const i64* costs, const i64* values) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    i64 count = lesser(round_end(batch, run, parent, until) - parent.time, chunk), first = blockIdx.x * chunk;
    open_offers(run, shared);
    for (i64 j = threadIdx.x; j < count + threadIdx.x; j += BLOCK_SIZE) {
      Slot own = empty_slot();
      if (j < count && costs[first + j] <= bound_of(batch.schedule, parent))
        own = {values[first + j], costs[first + j], parent.time + j, parent.journal_length};
      offer_in_warp(shared, batch.stop_at, own);
    }
    take_offers_together(batch, run, shared, parent, parent.time + count);
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, false);
  });
}

KERNEL lambda_close(Batch batch, i64 stopping) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    close_epochs_together<OnePlusLambda>(batch, run, shared, parent, stopping);
  });
}

// Delta scoring: a thread draws an offspring, bounds it from the parent's tables, and seldom has to do more.
#pragma once
#include "block.cuh"

namespace gpusub {

// Scores the offspring of `time`. Its value is kLowest unless it reaches needs(cost).
// Up to three flips stay in registers, and an offspring that costs too much never touches the marginals.
template <class Needs>
GPUSUB_INLINE Slot judge(const Batch& batch, const Run& run, const Progress& parent, i64 time, Needs needs) {
  RandomBlock block = philox(batch.mutation.seed, run.number, time, 0);
  i32 count = flip_count(batch.mutation, block.w0), flips[MOST_FLIPS];
  i64 cost, needed, change;
  if (count >= 1 && count <= 3) {
    FirstFlips first = first_flips(block, u32(batch.sets.n));
    cost = parent.cost + cost_of_flip(run, first.first);
    if (count > 1) cost += cost_of_flip(run, first.second);
    if (count > 2) cost += cost_of_flip(run, first.third);
    if ((needed = needs(cost)) == kUnreachable) return empty_slot();
    Ceiling sum = ceiling_of(batch.sets, run, first.first);
    if (count > 1) add_flip(sum, batch.sets, run, first.second);
    if (count > 2) add_flip(sum, batch.sets, run, first.third);
    if (!may_reach(batch.sets, sum, needed - parent.value)) return empty_slot();
    flips[0] = first.first, flips[1] = first.second, flips[2] = first.third;
    change = count == 1 && batch.sets.submodular ? lesser(sum.gain, sum.reach) : kLowest;
  } else {
    flips_from(block, batch.mutation, run.number, time, count, flips);
    cost = cost_after(run, parent.cost, flips, count);
    if ((needed = needs(cost)) == kUnreachable) return empty_slot();
    if (count == 0 && batch.schedule.archive && cost <= bound_of(batch.schedule, parent.epoch))
      return empty_slot();  // a copy of the parent would change nothing, but end the window
    if (!may_reach(batch.sets, ceiling_after(batch.sets, run, flips, count), needed - parent.value))
      return empty_slot();
    change = kLowest;
  }
  if (change == kLowest) change = exact_change(batch.sets, run, flips, count, [](i32) { return true; });
  if (change < needed - parent.value) return empty_slot();
  return {parent.value + change, cost, time, parent.journal_length};
}

// The best of the offspring at first, first + stride, ... below `end`, if any is as good as the parent.
GPUSUB_INLINE Slot best_offspring(const Batch& batch, const Run& run, const Progress& parent, i64 first, i64 stride,
                                  i64 end) {
  Slot best = empty_slot();
  i64 bound = bound_of(batch.schedule, parent.epoch), floor = greater(parent.value, run.slots[0].value);
  for (i64 time = first; time < end; time += stride) {
    Slot offspring = judge(batch, run, parent, time, [&](i64 cost) { return cost <= bound ? floor : kUnreachable; });
    if (offspring.value != kLowest) best = offspring, floor = offspring.value;
  }
  return best;
}

// Tests a step for each thread against the same parent, then applies the outcomes in order,
// up to the first that replaces the parent.
GPUSUB_INLINE void archive_window(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent, i64 end) {
  Slot own = empty_slot();
  if (parent.time + threadIdx.x < end)
    own = judge(batch, run, parent, parent.time + threadIdx.x,
                [&](i64 cost) { return archive_needs(batch.schedule, run, parent, cost); });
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
        if (!archive_offer(batch.schedule, run, parent, offer.value, offer.cost, offer.time)) continue;
        shared.winner = offer;
        shared.flip_count = draw_flips(batch.mutation, run.number, offer.time, run.journal + parent.journal_length);
        break;
      }
  }
  __syncthreads();  // thread 0 has spoken
  if (shared.winner.value == kLowest) return;
  Slot winner = shared.winner;
  parent.time = winner.time + 1;
  commit_together(batch.sets, run, shared, parent, shared.flip_count, winner);
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each element of each run.
KERNEL start_tables(Batch batch) {
  i64 index = i64(blockIdx.x) * BLOCK_SIZE + threadIdx.x;
  if (index < batch.runs * batch.sets.n) batch.marginal[index] = batch.sets.alone[index % batch.sets.n];
}

// A block for each run. `patience` limits its windows, so that a plateau cannot make a launch run for long.
KERNEL archive_delta(Batch batch, i64 until, i64 patience) {
  __shared__ BlockMemory shared;
  prepare_block(shared);
  const Run run = run_of(batch, blockIdx.x);
  Progress parent = batch.progress[blockIdx.x];
  while (close_epochs_together(batch, run, shared, parent, false) && parent.time < until && patience > 0) {
    i64 end = lesser(until, epoch_end(batch.schedule, parent.epoch));
    for (; parent.time < end && parent.journal_length <= batch.journal_limit && patience > 0; patience--)
      archive_window(batch, run, shared, parent, end);
  }
  save_together(batch, parent);
}

// Small epochs: a block for each run goes through many in one launch.
KERNEL lambda_delta(Batch batch, i64 until) {
  __shared__ BlockMemory shared;
  prepare_block(shared);
  const Run run = run_of(batch, blockIdx.x);
  Progress parent = batch.progress[blockIdx.x];
  while (close_epochs_together(batch, run, shared, parent, false) && parent.time < until) {
    i64 end = lesser(until, epoch_end(batch.schedule, parent.epoch));
    keep_best_together(shared, best_offspring(batch, run, parent, parent.time + threadIdx.x, BLOCK_SIZE, end),
                       run.slots);
    parent.time = end;
  }
  save_together(batch, parent);
}

// Large epochs: `share` blocks for each run scan one epoch, and leave their best for lambda_select.
KERNEL lambda_scan(Batch batch, i64 until, i64 share, Slot* bests) {
  __shared__ BlockMemory shared;
  u32 index = blockIdx.x / u32(share), part = blockIdx.x % u32(share);
  const Run run = run_of(batch, index);
  const Progress parent = batch.progress[index];
  if (threadIdx.x == 0) bests[blockIdx.x] = empty_slot();
  i64 first = parent.time + i64(part) * BLOCK_SIZE + threadIdx.x, end = round_end(batch, parent, until);
  keep_best_together(shared, best_offspring(batch, run, parent, first, share * BLOCK_SIZE, end), bests + blockIdx.x);
}

KERNEL lambda_select(Batch batch, i64 until, i64 share, const Slot* bests) {
  __shared__ BlockMemory shared;
  prepare_block(shared);
  const Run run = run_of(batch, blockIdx.x);
  Progress parent = batch.progress[blockIdx.x];
  Slot own = empty_slot();
  for (i64 part = threadIdx.x; part < share; part += BLOCK_SIZE) own = better_of(own, bests[blockIdx.x * share + part]);
  keep_best_together(shared, own, run.slots);
  parent.time = round_end(batch, parent, until);
  close_epochs_together(batch, run, shared, parent, false);
  save_together(batch, parent);
}

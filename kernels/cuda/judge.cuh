// Delta scoring: a thread draws an offspring, bounds it from the parent's tables, and seldom has to do more.
#pragma once
#include "commit.cuh"

namespace gpusub {

constexpr i64 kLeftToTheBlock = -2;  // as a slot's time

// Scores the offspring of `time`. Its value is kLowest unless it reaches needs(cost).
// Up to three flips stay in registers, and an offspring that costs too much never touches the marginals.
template <class Rules, class Needs>
GPUSUB_INLINE Slot judge(const Batch& batch, const Run& run, const Progress& parent, i64 time, Needs needs) {
  RandomBlock block = philox(batch.mutation.seed, run.number, time, 0);
  if (is_long(batch.mutation, block.w0)) return {kLowest, 0, kLeftToTheBlock, 0};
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
    ranks_from(block, batch.mutation, run.number, time, count, flips);
    place_ranks(flips, count);
    cost = cost_after(run, parent.cost, flips, count);
    if ((needed = needs(cost)) == kUnreachable) return empty_slot();
    if (count == 0 && Rules::ignores_copy(batch.schedule, parent)) return empty_slot();
    if (!may_reach(batch.sets, ceiling_after(batch.sets, run, flips, count), needed - parent.value))
      return empty_slot();
    change = kLowest;
  }
  if (change == kLowest) change = exact_change(batch.sets, run, flips, count, [](i32) { return true; });
  if (change < needed - parent.value) return empty_slot();
  return {parent.value + change, cost, time, parent.journal_length};
}

// Each thread gets the verdict on the offspring of its `time`, if that is before `end`. The times are consecutive.
// The block scores the long ones in turn, unless they cost more than `limit`.
template <class Rules, class Needs>
GPUSUB_INLINE Slot judge_window(const Batch& batch, const Run& run, BlockMemory& shared, const Progress& parent,
                                i64 time, i64 end, i64 limit, Needs needs) {
  Slot own = time < end ? judge<Rules>(batch, run, parent, time, needs) : empty_slot();
  if (!LONG_FLIPS) return own;
  u32 ballot = __ballot_sync(kAllLanes, own.time == kLeftToTheBlock);
  if (threadIdx.x % kWarp == 0) shared.long_lanes[threadIdx.x / kWarp] = ballot;
  __syncthreads();
  const i64 first = time - threadIdx.x;
  i32* flips = flips_of_block(batch.scratch);
  for (i32 warp = 0; warp < kWarps; warp++)
    for (u32 lanes = shared.long_lanes[warp]; lanes; lanes &= lanes - 1) {
      i32 thread = warp * kWarp + __ffs(lanes) - 1, count = long_count(batch.mutation, run.number, first + thread);
      draw_long_together(batch.mutation, batch.scratch, run.number, first + thread, count, flips);
      i64 cost = parent.cost + cost_change_together(run, shared, flips, count);
      if (cost > limit) continue;
      i64 value = parent.value + value_change_together(batch.sets, batch.scratch, run, shared, flips, count);
      if (threadIdx.x == thread && value >= needs(cost)) own.value = value, own.cost = cost;
    }
  __syncthreads();
  // Built anew, so that the loop above holds two fields in registers and not four.
  return {own.value, own.cost, time, parent.journal_length};
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each element of each run.
KERNEL start_tables(Batch batch) {
  i64 index = thread_index();
  if (index < batch.runs * batch.sets.n) batch.marginal[index] = batch.sets.alone[index % batch.sets.n];
}

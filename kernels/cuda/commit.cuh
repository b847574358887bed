// How a block changes its run's parent.
#pragma once
#include "long_flips.cuh"

namespace gpusub {

constexpr i64 kLongColumn = 64;  // longer columns are walked by the whole block

GPUSUB_INLINE void shift_column(const SetSystem& sets, const Run& run, i32 item, i32 flipped, bool adding, i32 lane,
                                i32 lanes) {
  i64 shift = adding ? -weight_of(sets, item) : weight_of(sets, item);
#pragma unroll 1
  for (i64 c = sets.column_start[item] + lane, end = sets.column_start[item + 1]; c < end; c += lanes)
    if (sets.column_elements[c] != flipped) add_atomically(run.marginal + sets.column_elements[c], shift);
}

// The twin of flip_in_tables in cpu/objectives/marginals.hpp, with a thread for each item of the row.
GPUSUB_INLINE void flip_tables_together(const SetSystem& sets, const Run& run, BlockMemory& shared, i32 v,
                                        bool adding) {
  for (i64 first = sets.row_start[v], end = sets.row_start[v + 1]; first < end; first += BLOCK_SIZE) {
    bool queued = false;
    if (first + threadIdx.x < end) {
      i32 item = sets.row_items[first + threadIdx.x];
      u64 others = adding ? run.cover[item] : run.cover[item] - cover_term(v);
      run.cover[item] = adding ? others + cover_term(v) : others;
      if (cover_count(others) == 1) {
        add_atomically(run.marginal + only_coverer(others), adding ? -weight_of(sets, item) : weight_of(sets, item));
      } else if (cover_count(others) == 0) {
        queued = sets.column_start[item + 1] - sets.column_start[item] > kLongColumn;
        if (queued)
          shared.long_items[atomicAdd(&shared.long_count, 1)] = item;
        else
          shift_column(sets, run, item, v, adding, 0, 1);
      }
    }
    spend(shared, kLongColumn);
    i32 long_count = __syncthreads_count(queued);
    if (long_count == 0) continue;
    if (threadIdx.x == 0) shared.long_count = 0;
    for (i32 j = 0; j < long_count; j++) {
      i32 item = shared.long_items[j];
      shift_column(sets, run, item, v, adding, threadIdx.x, BLOCK_SIZE);
      spend(shared, 2 + (sets.column_start[item + 1] - sets.column_start[item]) / BLOCK_SIZE);
    }
    __syncthreads();
  }
}

GPUSUB_INLINE void toggle_together(const Run& run, const i32* flips, i32 count) {
  __syncthreads();  // everyone has read the parent's bits
  for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE) atomicXor(run.parent + (flips[j] >> 5), bit_mask(flips[j]));
  __syncthreads();  // the new parent is whole
}

// Takes the distinct flips that wait at the journal's end.
GPUSUB_INLINE void commit_together(const SetSystem& sets, const Run& run, BlockMemory& shared, Progress& parent,
                                   i32 count, const Slot& offspring) {
  const i32* flips = run.journal + parent.journal_length;
  if (run.cover)
    for (i32 j = 0; j < count; j++) flip_tables_together(sets, run, shared, flips[j], !bit_at(run.parent, flips[j]));
  toggle_together(run, flips, count);
  parent.journal_length += count;
  parent.value = offspring.value;
  parent.cost = offspring.cost;
}

// Writes an offspring's flips and returns their number.
GPUSUB_INLINE i32 draw_together(const Batch& batch, const Run& run, BlockMemory& shared, i64 time, i32* flips) {
  if (i32 count = long_count(batch.mutation, run.number, time)) {
    draw_long_together(batch.mutation, batch.scratch, run.number, time, count, flips);
    return count;
  }
  if (threadIdx.x == 0) shared.flip_count = draw_flips(batch.mutation, run.number, time, flips);
  __syncthreads();
  return shared.flip_count;
}

// The way from the parent to a slot is the set of elements flipped an odd number of times since its anchor.
GPUSUB_INLINE void adopt_together(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                  const Slot& slot) {
  i64 since = parent.journal_length - slot.anchor;
  i32* waiting = run.journal + parent.journal_length;
  i32* own = !since ? waiting : LONG_FLIPS ? flips_of_block(batch.scratch) : shared.flips;
  i32 count = draw_together(batch, run, shared, slot.time, own);
  auto on_path = [&](i64 j) { return j < since ? run.journal[slot.anchor + j] : own[j - since]; };
  if (since) count = keep_odd_together(shared, run.parity, since + count, on_path, waiting);
  commit_together(batch.sets, run, shared, parent, count, slot);
}

// Closes the epochs that have ended, or with `stopping` all of them. Returns whether the run has offspring to make.
template <class Rules>
GPUSUB_INLINE bool close_epochs_together(const Batch& batch, const Run& run, BlockMemory& shared, Progress& parent,
                                         bool stopping) {
  while (can_advance(batch, run, parent)) {
    if (!stopping && parent.time < epoch_end(batch.schedule, parent.epoch)) return true;
    Progress before = parent;
    Slot slot = Rules::challenger(batch.schedule, run, parent.epoch);
    __syncthreads();  // everyone has read the slot
    if (slot.value >= parent.value) adopt_together(batch, run, shared, parent, slot);
    if (threadIdx.x == 0) Rules::end_epoch(batch.schedule, run, before, parent);
    next_epoch(parent);
    __syncthreads();
  }
  return false;
}

// The end of the next piece of a launch_limit, which lies within the epoch.
GPUSUB_INLINE i64 piece_end(const Batch& batch, const Progress& parent, const LaunchLimit& launch_limit) {
  return lesser(lesser(launch_limit.until, parent.time + launch_limit.piece), epoch_end(batch.schedule, parent.epoch));
}

// Where a round of launches takes a run: no further if it has finished or its journal is full.
GPUSUB_INLINE i64 round_end(const Batch& batch, const Run& run, const Progress& parent, i64 until) {
  if (!can_advance(batch, run, parent)) return parent.time;
  return greater(parent.time, lesser(until, epoch_end(batch.schedule, parent.epoch)));
}

}  // namespace gpusub

// The operations of gpusub.Parents. Flips lie in rows of equal width, where a negative entry is no flip.
// Each run has `count` rows. A launch takes those from `first` up to `end`.
#pragma once
#include "commit.cuh"

using namespace gpusub;

// A thread for each row, which leaves the long ones to draw_long_rows. The stride is 0 where runs share a mutation.
KERNEL draw_rows(const Mutation* mutations, i64 stride, i64 first_run, i64 first_time, i64 count, i64 width, i32* rows,
                 i64 first, i64 end) {
  i64 row = first + thread_index(), time = first_time + row % count;
  if (row >= end) return;
  const Mutation mutation = mutations[row / count * stride];
  const u32 run = u32(first_run + row / count);
  i32 size = long_count(mutation, run, time);
  if (size == 0) size = draw_flips(mutation, run, time, rows + row * width);
  for (i64 j = size; j < width; j++) rows[row * width + j] = -1;
}

// The blocks take the rows in turn.
KERNEL draw_long_rows(const Mutation* mutations, i64 stride, i64 first_run, Scratch scratch, i64 first_time, i64 count,
                      i64 width, i32* rows, i64 first, i64 end) {
  for (i64 row = first + blockIdx.x; row < end; row += gridDim.x) {
    const Mutation mutation = mutations[row / count * stride];
    const u32 run = u32(first_run + row / count);
    if (i32 size = long_count(mutation, run, first_time + row % count))
      draw_long_together(mutation, scratch, run, first_time + row % count, size, rows + row * width);
  }
}

// A thread for each row. One with more than `most_flips`, which a thread can hold, gets the value kLowest.
KERNEL score_rows(Batch batch, const i32* rows, i64 count, i64 width, i64 most_flips, i64* values, i64* costs,
                  i64 first, i64 end) {
  i64 row = first + thread_index();
  if (row >= end) return;  // the last block's spare threads
  i32 flips[MOST_FLIPS], size = 0;
  GPUSUB_SHORT_LOOP
  for (i64 j = 0; j < width; j++) {
    i32 v = rows[row * width + j], twin = 0;
    if (v < 0) continue;
    while (twin < size && flips[twin] != v) twin++;
    if (twin == most_flips) {
      values[row] = kLowest;
      return;
    }
    if (twin < size)
      flips[twin] = flips[--size];
    else
      flips[size++] = v;
  }
  const Run run = run_of(batch, row / count);
  const Progress parent = batch.progress[row / count];
  values[row] = parent.value + exact_change(batch.sets, run, flips, size, [](i32) { return true; });
  costs[row] = cost_after(run, parent.cost, flips, size);
}

// The blocks take the rows that score_rows left, in turn.
KERNEL score_long_rows(Batch batch, Scratch scratch, const i32* rows, i64 count, i64 width, i64* values, i64* costs,
                       i64 first, i64 end) {
  __shared__ BlockMemory shared;
  i32* flips = flips_of_block(scratch);
  u32* parity = scratch.parity + blockIdx.x * batch.parent_words;
  for (i64 row = first + blockIdx.x; row < end; row += gridDim.x) {
    if (values[row] != kLowest) continue;
    const Run run = run_of(batch, row / count);
    i32 size = keep_odd_together(shared, parity, width, [&](i64 j) { return rows[row * width + j]; }, flips);
    i64 cost = cost_change_together(run, shared, flips, size);
    i64 value = value_change_together(batch.sets, scratch, run, shared, flips, size);
    if (threadIdx.x == 0) values[row] = batch.progress[row / count].value + value;
    if (threadIdx.x == 0) costs[row] = batch.progress[row / count].cost + cost;
  }
}

// A block for each run flips a row in its parent. The journal then holds just those flips.
KERNEL apply_rows(Batch batch, const i32* rows, i64 width) {
  on_own_run(batch, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    i32 size =
        keep_odd_together(shared, run.parity, width, [&](i64 j) { return rows[blockIdx.x * width + j]; }, run.journal);
    for (i32 j = 0; j < size; j++) {
      i32 v = run.journal[j];
      parent.cost += cost_of_flip(run, v);
      if (!run.cover) continue;
      parent.value += sign_of_flip(run, v) * run.marginal[v];  // no thread changes it during v's own flip
      flip_tables_together(batch.sets, run, shared, v, !bit_at(run.parent, v));
    }
    toggle_together(run, run.journal, size);
    parent.journal_length = size;
  });
}

// A thread for each element of each run.
KERNEL unpack_parents(Batch batch, u8* bits) {
  i64 index = thread_index(), n = batch.sets.n;
  if (index < batch.runs * n) bits[index] = bit_at(batch.parents + index / n * batch.parent_words, i32(index % n));
}

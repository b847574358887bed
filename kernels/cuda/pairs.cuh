// Facility location over all pairs: its sketch, as in gpusub/backends/cpu/sketch.py, and what additions gain.
#pragma once
#include "../shared/levels.hpp"
#include "products.cuh"
#include "survivors.cuh"

namespace gpusub {

enum Care { kRoughly, kExactly, kForGood };

// Adding 1 rounds up, and a little more covers what these few float operations lose.
GPUSUB_INLINE u16 entry_for(float distance, i64 metric, float full) {
  const float most = metric == kCosine ? full * (1.000001f - distance * distance / 2) : full / (1 + distance);
  return u16(i32(clamped(most + 1.05f, 0.0f, float(kOffTheScale))));
}

}  // namespace gpusub

// A thread for each pair of the tile, which has no products for the metrics that they do not give. `full` is a
// similarity of 1 in the sketch, and `stretch` no more than a true distance over that of the operands.
KERNEL sketch_tile(Tile tile, Levels levels, i64 first_row, i64 first_column, double full, double stretch,
                   u16* sketch) {
  const u32 row = u32(thread_index()) / u32(tile.columns), column = u32(thread_index()) % u32(tile.columns);
  if (row >= tile.rows) return;
  u16& entry = sketch[(first_row + row) * levels.columns + first_column + column];
  if (tile.products)
    entry = entry_for(sqrtf(least_square(tile, row, column)) * float(stretch), levels.metric, float(full));
  else
    entry = entry_above(levels.sketch_shift, level_of_pair(levels, first_row + row, first_column + column));
}

// A thread for each pair of a listed row and a listed column.
KERNEL list_levels(Levels levels, const i32* rows, i64 count, const i32* columns, i64 width, i64* found) {
  const i64 place = thread_index();
  if (place < count * width) found[place] = level_of_pair(levels, rows[place / width], columns[place % width]);
}

// Each candidate gets `share` blocks, which add to its gain what it has above the floors: roughly, which is never too
// little; exactly; or for good, which raises the floors to a single candidate.
KERNEL score_additions(Levels levels, const i32* candidates, i64 care, i64 share, i64* floors, u16* sketched_floors,
                       i64* gains) {
  const i64 place = blockIdx.x / u32(share), part = blockIdx.x % u32(share), v = candidates[place];
  const u16* row = levels.sketch + v * levels.columns;
  i64 gain = 0;
  for (i64 column = part * BLOCK_SIZE + threadIdx.x; column < levels.columns; column += share * BLOCK_SIZE) {
    const i32 entry = row[column], excess = entry - sketched_floors[column];
    if (excess <= 0) continue;
    if (care == kRoughly && entry != kOffTheScale) {
      gain += i64(excess) << levels.sketch_shift;
    } else if (const i64 level = level_of_pair(levels, v, column); level > floors[column]) {
      gain += level - floors[column];
      if (care == kForGood) floors[column] = level, sketched_floors[column] = entry_below(levels.sketch_shift, level);
    }
  }
  gain = sum_in_warp(gain);
  if (own_lane() == 0 && gain) add_atomically(gains + place, gain);
}

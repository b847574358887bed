// Scores subsets from scratch under an objective on a table: facility location, or a feature-based function.
// A warp takes neighbouring columns for one subset, so its lanes agree on which rows to read.
#pragma once
#include "../shared/concave.hpp"
#include "../shared/levels.hpp"
#include "block.cuh"

namespace gpusub {

// The highest of the chosen rows' levels in a column, or their sum.
GPUSUB_INLINE i64 fold_column(const Levels& levels, const u32* chosen, i64 column, bool adds_up) {
  i64 folded = 0;
  if (levels.row_start) {
    for (i64 c = levels.column_start[column], end = levels.column_start[column + 1]; c < end; c++) {
      if (!bit_at(chosen, levels.column_rows[c])) continue;
      folded += levels.column_levels[c];
      if (!adds_up) break;
    }
    return folded;
  }
  for (i64 word = 0; 32 * word < levels.n; word++)
    for (u32 bits = chosen[word]; bits; bits &= bits - 1) {
      i64 level = level_at(levels, 32 * word + __ffs(bits) - 1, column);
      folded = adds_up ? folded + level : greater(folded, level);
    }
  return folded;
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each word of the packed subsets. The bit of the table's row v is byte places[v] of a row of bits;
// a place of -1 stands for a row that is always chosen, and -2 for one that never is.
KERNEL pack_subsets(const u8* bits, i64 row_stride, i64 element_stride, i64 count, const i32* places, i64 n,
                    u32* subsets) {
  const i64 words = (n + 31) / 32, index = thread_index(), subset = index / words, first = index % words * 32;
  if (subset >= count) return;
  u32 word = 0;
  for (i64 v = first; v < lesser(first + 32, n); v++) {
    i32 place = places[v];
    word |= u32(place < 0 ? place == -1 : bits[subset * row_stride + place * element_stride] != 0) << (v - first);
  }
  subsets[index] = word;
}

// Each subset gets `share` blocks, which add to its value what the columns from `first` to before `end` are worth.
// `concave` has null arrays for facility location.
KERNEL score_columns(Levels levels, Concave concave, const u32* subsets, i64 first, i64 end, i64 share, i64* values) {
  const i64 subset = blockIdx.x / u32(share), part = blockIdx.x % u32(share);
  const u32* chosen = subsets + subset * ((levels.n + 31) / 32);
  i64 sum = 0;
  for (i64 column = first + part * BLOCK_SIZE + threadIdx.x; column < end; column += share * BLOCK_SIZE) {
    i64 folded = fold_column(levels, chosen, column, concave.outer);
    sum += concave.outer ? worth_of(concave, column, folded) : folded;
  }
  for (i32 distance = kWarp / 2; distance; distance /= 2) sum += __shfl_xor_sync(kAllLanes, sum, distance);
  if (own_lane() == 0 && sum) add_atomically(values + subset, sum);
}

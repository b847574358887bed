// Fills the sketch of a table of pairs, a block at a time: see gpusub/backends/cpu/sketch.py.
#pragma once
#include <numeric>
#include <vector>

#include "../simd/vector_level.hpp"

namespace gpusub {

struct SketchBlock {
  u16* sketch;
  i64 width, first_row, rows, first_column, columns;
  bool is_symmetric;  // then it lies on or above the diagonal

  u16* row(i64 j) const { return sketch + (first_row + j) * width + first_column; }
};

// Copies the block to its place below the diagonal, in squares that are small enough to stay in the cache.
inline void mirror(const SketchBlock block) {
  constexpr i64 kSide = 32;
  if (!block.is_symmetric || block.first_row == block.first_column) return;
  for (i64 column = 0; column < block.columns; column += kSide)
    for (i64 row = 0; row < block.rows; row += kSide) {
      u16* target = block.sketch + (block.first_column + column) * block.width + block.first_row + row;
      const u16* source = block.row(row) + column;
      const i64 height = lesser(kSide, block.rows - row), width = lesser(kSide, block.columns - column);
      for (i64 j = 0; j < width; j++)
        for (i64 i = 0; i < height; i++) target[j * block.width + i] = source[i * block.width + j];
    }
}

// `squares` has an entry for every row of features, or is null for the cosine.
inline void sketch_products(const SketchBlock& block, const SketchScale& scale, const float* products,
                            const float* squares, i64 first_column, const RowLoops& loops) {
  for (i64 j = 0; j < block.rows; j++)
    loops.sketch_row(scale, products + j * block.columns, squares ? squares + block.first_row + j : nullptr,
                     squares ? squares + first_column + block.first_column : nullptr, block.columns, block.row(j));
  mirror(block);
}

// For the metrics that no matrix product gives.
inline void sketch_levels(const SketchBlock& block, const Levels& levels, const RowLoops& loops) {
  std::vector<i32> columns(block.columns);
  std::vector<i64> found(block.columns);
  std::iota(columns.begin(), columns.end(), i32(block.first_column));
  for (i64 j = 0; j < block.rows; j++) {
    loops.pair_levels(levels, i32(block.first_row + j), columns.data(), block.columns, found.data());
    for (i64 c = 0; c < block.columns; c++) block.row(j)[c] = entry_above(levels.sketch_shift, found[c]);
  }
  mirror(block);
}

}  // namespace gpusub

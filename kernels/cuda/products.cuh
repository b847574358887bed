// From matrix products in single precision to squared distances that are never too large.
#pragma once
#include "features.cuh"

namespace gpusub {

// The products of some operands with some others, in rows.
struct Tile {
  const float* products;
  const float* row_squares;
  const float* column_squares;
  i64 rows, columns;
};

// The squares have been shrunk by all that the products may be off. The constant is for numbers that underflow.
GPUSUB_INLINE float least_square(const Tile& tile, i64 row, i64 column) {
  const float product = tile.products[row * tile.columns + column];
  return greater(0.0f, tile.row_squares[row] + tile.column_squares[column] - 2 * product - 1e-30f);
}

}  // namespace gpusub

// A thread for each row in the order, which it moves by the middle and scales. One that is too far out for single
// precision gets a square that puts it at a distance of 0 from all, so that only exact distances judge it.
KERNEL make_operands(Rows rows, const i32* order, i64 count, const double* middle, double scale, double shrink,
                     float* operands, float* squares) {
  const i64 index = thread_index();
  if (index >= count) return;
  const double* row = row_of(rows, order[index]);
  float* operand = operands + index * rows.stride;
  double square = 0;
  for (i32 j = 0; j < rows.stride; j++) {
    operand[j] = float((row[j] - middle[j]) * scale);
    square += double(operand[j]) * operand[j];
  }
  squares[index] = square < 1e36 ? float(square * shrink) : -1e37f;
  for (i32 j = 0; !(square < 1e36) && j < rows.stride; j++) operand[j] = 0;
}

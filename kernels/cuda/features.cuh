// Prepares rows of features that lie on the GPU. The CPU does this with NumPy, and the bits must be the same.
#pragma once
#include "../shared/rounding.hpp"
#include "block.cuh"

namespace gpusub {

// Each row is filled up with zeros to the stride.
struct Rows {
  double* numbers;
  i64 count, width, stride;
};

GPUSUB_INLINE double* row_of(const Rows& rows, i64 row) { return rows.numbers + row * rows.stride; }

template <class Term>
GPUSUB_INLINE double short_sum_as_numpy(i32 first, i32 count, Term term) {
  const i32 whole = count / 8 * 8;
  double lanes[8] = {};
  GPUSUB_SHORT_LOOP
  for (i32 at = first; at < first + whole; at += 8)
    for (i32 j = 0; j < 8; j++) lanes[j] += term(at + j);
  double sum = ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) + ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
  GPUSUB_SHORT_LOOP
  for (i32 at = first + whole; at < first + count; at++) sum += term(at);
  return sum;
}

// NumPy halves a row of up to 8,192 terms until at most 128 are left.
template <class Term>
GPUSUB_INLINE double sum_as_numpy(i32 count, Term term) {
  constexpr i32 kDeepest = 8;
  double left_sums[kDeepest];
  i32 right_counts[kDeepest];  // 0 once that half is begun
  for (i32 depth = 0, first = 0;;) {
    for (; count > 128; count = count / 16 * 8) right_counts[depth++] = count - count / 16 * 8;
    double sum = short_sum_as_numpy(first, count, term);
    while (depth && right_counts[depth - 1] == 0) sum += left_sums[--depth];
    if (depth == 0) return sum;
    first += count, count = right_counts[depth - 1];
    left_sums[depth - 1] = sum, right_counts[depth - 1] = 0;
  }
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each row: see _of_length_one in gpusub/objectives/points.py. A row with a number that is not finite
// stays as it is, and gets a length of -1.
KERNEL prepare_rows(Rows rows, i64 centres, i64 normalises, double* lengths) {
  const i64 index = thread_index();
  if (index >= rows.count) return;
  double* row = row_of(rows, index);
  bool is_finite = true;
  for (i32 j = 0; j < rows.width; j++) is_finite &= row[j] - row[j] == 0;
  lengths[index] = is_finite ? 1 : -1;
  if (!is_finite || !normalises) return;
  if (centres) {
    const double first = row[0], mean = sum_as_numpy(rows.width, [&](i32 j) { return row[j] - first; }) / rows.width;
    for (i32 j = 0; j < rows.width; j++) row[j] = (row[j] - first) - mean;
  }
  const double length = lengths[index] = sqrt(sum_as_numpy(rows.width, [&](i32 j) { return times(row[j], row[j]); }));
  for (i32 j = 0; j < rows.width; j++) row[j] /= length;
}

// A thread for each column goes on with its sum, row after row.
KERNEL add_up_columns(Rows rows, double* sums) {
  const i64 column = thread_index();
  if (column >= rows.width) return;
  double sum = sums[column];
  for (i64 row = 0; row < rows.count; row++) sum += row_of(rows, row)[column];
  sums[column] = sum;
}

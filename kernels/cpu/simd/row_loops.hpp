// Passes over a row of levels, written so that the compiler vectorises them for each instruction set.
#pragma once
#include "vector_level.hpp"

namespace gpusub {
namespace {

i64 surplus(const i64* row, const i64* floors, i64 count) {
  i64 sum = 0;
  for (i64 j = 0; j < count; j++) sum += greater(row[j] - floors[j], 0LL);
  return sum;
}

GPUSUB_INLINE u16 excess(u16 level, u16 floor) { return greater(level, floor) - floor; }

i64 sketched_surplus(const u16* row, const u16* floors, i64 count) {
  u32 sum = 0;
  u16 highest = 0;
  for (i64 j = 0; j < count; j++) sum += excess(row[j], floors[j]), highest = greater(highest, row[j]);
  return highest == kOffTheScale ? -1 : i64(sum);
}

// Few entries are above their floors, so the marks are made side by side and then read eight at a time.
template <class Level>
i64 list_above(const Level* row, const Level* floors, i64 count, i32* columns) {
  constexpr i64 kStretch = 256;
  constexpr u64 kGatherBits = 0x0102040810204080;
  i64 found = 0;
  for (i64 first = 0; first < count; first += kStretch) {
    u8 marks[kStretch] = {};
    const i64 size = lesser(kStretch, count - first);
    for (i64 j = 0; j < size; j++) marks[j] = row[first + j] > floors[first + j];
    for (i64 group = 0; group < size; group += 64) {
      u64 bits = 0, eight;
      for (i32 j = 0; j < 64; j += 8) memcpy(&eight, marks + group + j, 8), bits |= eight * kGatherBits >> 56 << j;
      for (; bits; bits &= bits - 1) columns[found++] = i32(first + group + lowest_bit(bits));
    }
  }
  return found;
}

void pair_levels(const Levels& levels, i32 v, const i32* columns, i64 count, i64* found) {
  for (i64 j = 0; j < count; j++) found[j] = level_of_pair(levels, v, columns[j]);
}

template <Shape shape>
i64 worth_with_as(const Concave concave, const i64* totals, const i64* row, i64 count) {
  i64 sum = 0;
  for (i64 j = 0; j < count; j++) sum += worth_as<shape>(concave, j, totals[j] + row[j]);
  return sum;
}

i64 worth_with(const Concave& concave, const i64* totals, const i64* row, i64 count) {
  if (concave.shape == kRoot) return worth_with_as<kRoot>(concave, totals, row, count);
  if (concave.shape == kCap) return worth_with_as<kCap>(concave, totals, row, count);
  return worth_with_as<kLogarithm>(concave, totals, row, count);
}

GPUSUB_INLINE u16 in_sketch(float scaled) { return u16(i32(clamped(scaled, 0.0f, float(kOffTheScale)))); }

// Adding 1 rounds up, and a little more covers what these few float operations lose.
void sketch_row(const SketchScale scale, const float* products, const float* own_square, const float* squares,
                i64 count, u16* row) {
  if (!squares) {
    const float lift = scale.margin * scale.full + 1.05f;
    for (i64 j = 0; j < count; j++) row[j] = in_sketch(products[j] * scale.full + lift);
    return;
  }
  for (i64 j = 0; j < count; j++) {
    float square = greater(*own_square + squares[j] - 2 * products[j] - scale.margin, 0.0f);
    row[j] = in_sketch(scale.full / (1 + scale.stretch * sqrtf(square)) + 1.05f);
  }
}

void closeness_to(const Levels& levels, i32 v, const i32* rows, i64 count, double* found) {
  for (i64 j = 0; j < count; j++)
    found[j] = closeness(features_of(levels, v), features_of(levels, rows[j]), levels.width, levels.metric);
}

void substitute(const double* triangle, i64 first, i64 end, double* x) {
  for (i64 row = first; row < end; triangle += ++row) {
    const i64 half = row / (2 * kLanes) * kLanes;  // two sums keep the adder busy
    double known = dot_product(triangle, x, half) + dot_product(triangle + half, x + half, half);
    for (i64 j = 2 * half; j < row; j++) known += triangle[j] * x[j];
    x[row] = (x[row] - known) * triangle[row];
  }
}

double squared_products(const double* a, const double* rows, i64 count, i64 width) {
  double sum = 0;
  for (i64 row = 0; row < count; row++) {
    const double product = dot_product(a, rows + row * width, width);
    sum += product * product;
  }
  return sum;
}

// Each term is added to that of a later stretch, which the compiler can do side by side.
Precise precise_product(const Precise* a, const Precise* b, i64 count) {
  constexpr i64 kStretch = 64;
  Precise sums[kStretch];
  i64 size = lesser(count, kStretch);
  for (i64 j = 0; j < size; j++) sums[j] = a[j] * b[j];
  for (i64 first = kStretch; first < count; first += kStretch)
    for (i64 j = 0, end = lesser(kStretch, count - first); j < end; j++)
      sums[j] = sums[j] + a[first + j] * b[first + j];
  for (; size > 1; size = (size + 1) / 2)
    for (i64 j = 0; j < size / 2; j++) sums[j] = sums[j] + sums[j + (size + 1) / 2];
  return count ? sums[0] : Precise{};
}

void subtract_multiple(Precise* row, Precise factor, const Precise* other, i64 count) {
  for (i64 j = 0; j < count; j++) row[j] = row[j] - factor * other[j];
}

constexpr RowLoops kRowLoops = {surplus,     sketched_surplus, list_above<i64>, list_above<u16>,
                                pair_levels, worth_with,       sketch_row,      closeness_to,
                                substitute,  squared_products, precise_product, subtract_multiple};

}  // namespace
}  // namespace gpusub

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

constexpr RowLoops kRowLoops = {surplus,     sketched_surplus, list_above<i64>, list_above<u16>,
                                pair_levels, worth_with,       sketch_row};

}  // namespace
}  // namespace gpusub

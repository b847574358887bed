// What a column's total is worth, as an integer: the twin of gpusub/model/concave.py.
#pragma once
#include "rounding.hpp"

namespace gpusub {

enum Shape { kRoot, kLogarithm, kCap };

// The worth of a total t is outer * shape(inner * t), or for a cap the lesser of t and outer.
struct Concave {
  i64 shape;
  const double* inner;
  const double* outer;
};

constexpr double kLogOfTwo = 0.6931471805599453;

// log(1 + x), from the series of 2 atanh(z). The last bit of a library's logarithm differs between machines.
GPUSUB_INLINE double log_of_one_plus(double x) {
  constexpr i64 kBitsOfRootHalf = 0x3FE6A09E667F3BCD;
  const i64 bits = bits_of(1 + x), octaves = i64(u64(bits - kBitsOfRootHalf) >> 52);
  const double reduced = from_bits(bits - (octaves << 52)) - 1;
  const i64 keeps_x = (octaves - 1) >> 63;  // 1 + x has lost the last digits of a small x
  const double rest = from_bits((bits_of(x) & keeps_x) | (bits_of(reduced) & ~keeps_x));
  const double z = rest / (2 + rest), square = times(z, z);
  double series = 2.0 / 21;
  for (i32 odd = 19; odd > 0; odd -= 2) series = times(series, square) + 2.0 / odd;
  return times(as_double(octaves), kLogOfTwo) + times(series, z);
}

template <Shape shape>
GPUSUB_INLINE i64 worth_as(const Concave& concave, i64 column, i64 total) {
  if (shape == kCap) return nearest_whole(lesser(as_double(total), concave.outer[column]));
  const double x = times(as_double(total), concave.inner[column]);
  return nearest_whole(times(concave.outer[column], shape == kRoot ? sqrt(x) : log_of_one_plus(x)));
}

GPUSUB_INLINE i64 worth_of(const Concave& concave, i64 column, i64 total) {
  if (concave.shape == kRoot) return worth_as<kRoot>(concave, column, total);
  return concave.shape == kCap ? worth_as<kCap>(concave, column, total) : worth_as<kLogarithm>(concave, column, total);
}

}  // namespace gpusub

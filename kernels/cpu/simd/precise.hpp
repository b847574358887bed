// Numbers of about 32 digits, each the sum of two doubles (Dekker, 1971): the twin of gpusub/model/precise.py.
#pragma once
#include "../../shared/rounding.hpp"

namespace gpusub {

struct Precise {
  double high, low;
};

// `larger` must not be much smaller than `smaller`.
GPUSUB_INLINE Precise tidied(double larger, double smaller) {
  const double high = larger + smaller;
  return {high, smaller - (high - larger)};
}

GPUSUB_INLINE Precise operator+(Precise a, Precise b) {
  const double sum = a.high + b.high, from_b = sum - a.high;
  return tidied(sum, ((a.high - (sum - from_b)) + (b.high - from_b)) + (a.low + b.low));
}

GPUSUB_INLINE Precise operator-(Precise a, Precise b) { return a + Precise{-b.high, -b.low}; }

// Two parts of 26 bits, whose products are exact.
GPUSUB_INLINE Precise halves(double x) {
  const double lifted = 134217729.0 * x, high = lifted - (lifted - x);
  return {high, x - high};
}

GPUSUB_INLINE Precise operator*(Precise a, Precise b) {
  const Precise x = halves(a.high), y = halves(b.high);
  const double product = a.high * b.high;
  const double lost = (((x.high * y.high - product) + x.high * y.low) + x.low * y.high) + x.low * y.low;
  return tidied(product, lost + (a.high * b.low + a.low * b.high));
}

GPUSUB_INLINE Precise operator/(Precise a, Precise b) {
  const double first = a.high / b.high;
  return tidied(first, (a - b * Precise{first, 0}).high / b.high);
}

GPUSUB_INLINE Precise root_of(Precise a) {
  const Precise first = {sqrt(a.high), 0};
  return tidied(first.high, (a - first * first).high / (2 * first.high));
}

}  // namespace gpusub

// Arithmetic on doubles that gives the same bits on every processor, and that vectorises without AVX-512.
#pragma once
#include "portability.hpp"

#ifndef __CUDACC__
#include <math.h>
#include <string.h>
#endif

namespace gpusub {

#ifdef __CUDACC__
// A plain product would be fused with the next addition. The host compiler is told not to.
GPUSUB_INLINE double times(double a, double b) { return __dmul_rn(a, b); }
GPUSUB_INLINE double from_bits(i64 bits) { return __longlong_as_double(bits); }
GPUSUB_INLINE i64 bits_of(double x) { return __double_as_longlong(x); }
#else
GPUSUB_INLINE double times(double a, double b) { return a * b; }

GPUSUB_INLINE double from_bits(i64 bits) {
  double x;
  memcpy(&x, &bits, sizeof x);
  return x;
}

GPUSUB_INLINE i64 bits_of(double x) {
  i64 bits;
  memcpy(&bits, &x, sizeof bits);
  return bits;
}
#endif

// From 2^52 on, a double's last bit counts ones. Both conversions are for numbers from 0 to below that.
constexpr double kTwoTo52 = 4503599627370496.0;
constexpr i64 kBitsOfTwoTo52 = 0x433LL << 52;

GPUSUB_INLINE double as_double(i64 whole) { return from_bits(whole | kBitsOfTwoTo52) - kTwoTo52; }
GPUSUB_INLINE i64 nearest_whole(double x) { return bits_of(x + kTwoTo52) - kBitsOfTwoTo52; }

}  // namespace gpusub

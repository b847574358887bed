// What lets the host compiler and NVRTC, which has no standard headers, build the same code.
#pragma once

// Internal linkage: a copy built for AVX-512 must never be linked in place of the portable one.
#ifdef __CUDACC__
#define GPUSUB_INLINE static __device__ __forceinline__
#elif defined(__GNUC__)
#define GPUSUB_INLINE static inline __attribute__((always_inline))
#else
#define GPUSUB_INLINE static inline
#endif

// NVRTC unrolls every loop, which costs instructions and registers where there are only a few turns.
#ifdef __CUDACC__
#define GPUSUB_SHORT_LOOP _Pragma("unroll 1")
#else
#define GPUSUB_SHORT_LOOP
#endif

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace gpusub {

using u8 = unsigned char;
using u16 = unsigned short;
using i32 = int;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

constexpr i64 kLowest = -0x7FFFFFFFFFFFFFFFLL - 1;
constexpr i64 kUnreachable = 1LL << 62;  // above every value and every budget

template <class T>
GPUSUB_INLINE T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
GPUSUB_INLINE T greater(T a, T b) {
  return a < b ? b : a;
}

template <class T>
GPUSUB_INLINE T clamped(T x, T low, T high) {
  return lesser(greater(x, low), high);
}

GPUSUB_INLINE i32 highest_bit(u64 bits) {
#ifdef __CUDACC__
  return 63 - __clzll(bits);
#elif defined(_MSC_VER)
  unsigned long index;
  _BitScanReverse64(&index, bits);
  return i32(index);
#else
  return 63 - __builtin_clzll(bits);
#endif
}

GPUSUB_INLINE bool bit_at(const u32* bits, i32 index) { return bits[index >> 5] >> (index & 31) & 1; }
GPUSUB_INLINE u32 bit_mask(i32 index) { return 1u << (index & 31); }
GPUSUB_INLINE void toggle_bit(u32* bits, i32 index) { bits[index >> 5] ^= bit_mask(index); }

}  // namespace gpusub

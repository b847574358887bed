// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), keyed by the seed and counted by (run, time, block).
#pragma once
#include "portability.hpp"

namespace gpusub {

constexpr u32 kPhiloxMultiplier0 = 0xD2511F53, kPhiloxMultiplier1 = 0xCD9E8D57;
constexpr u32 kPhiloxKeyStep0 = 0x9E3779B9, kPhiloxKeyStep1 = 0xBB67AE85;
constexpr int kPhiloxRounds = 10;
constexpr u32 kRefineBlock = 0xFFFFFFFD;  // of the local searches

struct RandomBlock {
  u32 w0, w1, w2, w3;
};

GPUSUB_INLINE u32 high_product(u32 a, u32 b) {
#ifdef __CUDACC__
  return __umulhi(a, b);  // otherwise NVRTC does all of Philox in 64 bits
#else
  return u32(u64(a) * b >> 32);
#endif
}

GPUSUB_INLINE RandomBlock philox(u64 seed, u32 run, u64 time, u32 block) {
  RandomBlock c = {run, u32(time), u32(time >> 32), block};
  u32 key0 = u32(seed), key1 = u32(seed >> 32);
  for (int round = 0; round < kPhiloxRounds; round++) {
    c = {high_product(kPhiloxMultiplier1, c.w2) ^ c.w1 ^ key0, kPhiloxMultiplier1 * c.w2,
         high_product(kPhiloxMultiplier0, c.w0) ^ c.w3 ^ key1, kPhiloxMultiplier0 * c.w0};
    key0 += kPhiloxKeyStep0;
    key1 += kPhiloxKeyStep1;
  }
  return c;
}

GPUSUB_INLINE i32 below(u32 word, u32 limit) { return i32(high_product(word, limit)); }

}  // namespace gpusub

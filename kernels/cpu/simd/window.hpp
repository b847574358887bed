// The CPU draws offspring a window at a time and screens them with one packed word for each flip.
// The screen only ever errs towards letting an offspring through, to be decided exactly.
#pragma once
#include "../../shared/mutation.hpp"

namespace gpusub {

constexpr i32 kWindow = 512;  // windows start at multiples of this, so none straddles a carry in the counter
constexpr i32 kGroup = 64;    // offspring screened at a time
constexpr i32 kWindowWords = kWindow / kGroup;
constexpr i32 kWindowFlips = 4;

struct alignas(64) Window {
  i32 flips[kWindowFlips][kWindow];  // n where the offspring has no such flip
  u32 count_words[kWindow];
  u32 fourth_hints[kWindow];  // fourth flips are too rare to be worth a gather
  u32 long_lanes[kWindow + 16];
  u64 long_mask[kWindowWords];      // offspring with a fourth flip
  u64 overlong_mask[kWindowWords];  // offspring with a fifth, which the screen judges by their cost alone
  i32 long_count;
  i64 start;
};

// A hint packs three signed fields, each with room for the sum of four: [cost: 10 | reach: 11 | gain: 11].
// Gain and reach are rounded up and the cost down.
constexpr i32 kFieldBits = 11, kFieldMask = (1 << kFieldBits) - 1, kCostShift = 2 * kFieldBits;
constexpr i32 kFieldLow = -63, kFieldHigh = 448, kCostHigh = 127;
constexpr i32 kFieldBias = -kWindowFlips * kFieldLow;
constexpr u32 kHintBias = kFieldBias << kFieldBits | kFieldBias;
constexpr i32 kHighestNeed = kFieldHigh + (kWindowFlips - 1) * kFieldLow;  // a saturated field meets this in any sum
constexpr i32 kLevels = 16;

struct alignas(64) Screen {
  i32 needs[kLevels];  // the least biased gain that matters, by how many steps the cost is over the bound
  const u32* hints;
  i32 room;            // the bound less the parent's cost, in the hints' units
  i32 steps_per_unit;  // 16.16 fixed point
};

// What an offspring needs whose flips cost so much, in the hints' units.
GPUSUB_INLINE i32 need_at(const Screen& screen, i32 cost) {
  return screen.needs[clamped(((cost - screen.room) * screen.steps_per_unit + 0xFFFF) >> 16, 0, kLevels - 1)];
}

GPUSUB_INLINE bool passes(const Screen& screen, u32 hint_sum) {
  const u32 sum = hint_sum + kHintBias;
  return lesser<i32>(sum & kFieldMask, sum >> kFieldBits & kFieldMask) >= need_at(screen, i32(sum) >> kCostShift);
}

// Plain loads: where microcode guards gather instructions, those are several times slower.
GPUSUB_INLINE void sum_hints(const Window& window, const u32* hints, i32 group, i32 first, u32* sums) {
  for (i64 eight = first; eight < kGroup; eight += 8) {
    const volatile u32* flips = reinterpret_cast<const u32*>(window.flips[0]) + group + eight;  // stops the vectoriser
    for (i32 j = 0; j < 8; j++)
      sums[eight + j] = hints[flips[j]] + hints[flips[kWindow + j]] + hints[flips[2 * kWindow + j]];
  }
}

GPUSUB_INLINE i32 lowest_bit(u64 bits) {
#ifdef _MSC_VER
  unsigned long index;
  _BitScanForward64(&index, bits);
  return i32(index);
#else
  return __builtin_ctzll(bits);
#endif
}

GPUSUB_INLINE void forget_long_offspring(Window& window, i32 n) {
  for (i32 j = 0; j < window.long_count; j++) {
    window.flips[3][window.long_lanes[j]] = n;
    window.fourth_hints[window.long_lanes[j]] = 0;
  }
}

GPUSUB_INLINE void list_long_offspring(Window& window) {
  i32 count = 0;
  for (i32 word = 0; word < kWindowWords; word++) {
    window.overlong_mask[word] = 0;
    for (u64 bits = window.long_mask[word]; bits; bits &= bits - 1)
      window.long_lanes[count++] = word * 64 + lowest_bit(bits);
  }
  window.long_count = count;
}

GPUSUB_INLINE void add_fourth_flip(Window& window, const Mutation& mutation, i32 lane, i32 rank) {
  window.flips[3][lane] = skip_three(rank, window.flips[0][lane], window.flips[1][lane], window.flips[2][lane]);
  window.overlong_mask[lane / 64] |= u64(i32(window.count_words[lane] >> 1) > mutation.thresholds[4]) << lane % 64;
}

}  // namespace gpusub

// portable.cpp's draw and screen on vector lanes. `Isa` supplies the few operations that need intrinsics.
#pragma once
#include "window.hpp"

namespace gpusub {
namespace {

// Philox on 64-bit lanes whose upper halves are ignored: the multiplier reads only the lower ones.
template <class Isa>
struct WideBlock {
  typename Isa::Wide w0, w1, w2, w3;

  __attribute__((always_inline)) void take_round(u64 seed, u32 round) {
    auto product0 = Isa::multiply(w0, kPhiloxMultiplier0), product1 = Isa::multiply(w2, kPhiloxMultiplier1);
    w0 = Isa::upper_half(product1) ^ w1 ^ u64(u32(seed) + round * kPhiloxKeyStep0);
    w2 = Isa::upper_half(product0) ^ w3 ^ u64(u32(seed >> 32) + round * kPhiloxKeyStep1);
    w1 = product1;
    w3 = product0;
    // Keeps the compiler from reordering the rounds. It is free to simplify the first, which hardly vary with time.
    if (round >= 2 && round < kPhiloxRounds - 1) asm volatile("" : "+v"(w0), "+v"(w2));
  }
};

// A round must wait for the one before, so two blocks take theirs in turn.
template <class Isa>
__attribute__((always_inline)) inline void wide_philox(u64 seed, WideBlock<Isa>& even, WideBlock<Isa>& odd) {
#pragma GCC unroll 10
  for (u32 round = 0; round < kPhiloxRounds; round++) {
    even.take_round(seed, round);
    odd.take_round(seed, round);
  }
}

template <class Isa>
struct VectorWindow {
  using Lanes = typename Isa::Lanes;
  using Wide = typename Isa::Wide;
  typedef u32 Unsigned __attribute__((vector_size(sizeof(Lanes))));
  static constexpr i32 kLanes = sizeof(Lanes) / 4;

  static Lanes& at(const void* address) { return *static_cast<Lanes*>(const_cast<void*>(address)); }
  static Lanes least(Lanes a, Lanes b) { return a < b ? a : b; }
  static Lanes most(Lanes a, Lanes b) { return a > b ? a : b; }
  static Lanes skip(Lanes rank, Lanes taken) { return taken > rank ? rank : rank + 1; }
  static Lanes lanes_below(Wide even, Wide odd, u32 limit) {
    return Isa::join_upper(Isa::multiply(even, limit), Isa::multiply(odd, limit));
  }

  static void draw(const Mutation& mutation, u32 run, Window& window) {
    const i32 n = i32(mutation.n), none = mutation.thresholds[0], one = mutation.thresholds[1];
    const i32 two = mutation.thresholds[2], three = mutation.thresholds[3];
    const u64 seed = mutation.seed;
    const u32 start_low = u32(window.start), start_high = u32(window.start >> 32);
    forget_long_offspring(window, n);
    Wide times;
    for (i32 j = 0; j < kLanes / 2; j++) times[j] = start_low + 2 * j;
    auto counter = [&](Wide low, u32 block) {
      return WideBlock<Isa>{Wide{} + run, low, Wide{} + start_high, Wide{} + block};
    };
    for (i32 lane = 0; lane < kWindow; lane += kLanes, times += kLanes) {
      WideBlock<Isa> even = counter(times, 0), odd = counter(times + 1, 0);
      wide_philox(seed, even, odd);
      Lanes count_words = Isa::join_lower(even.w0, odd.w0), level = Lanes(Unsigned(count_words) >> 1);
      Lanes first = lanes_below(even.w1, odd.w1, n), second = skip(lanes_below(even.w2, odd.w2, n - 1), first);
      Lanes third = skip(skip(lanes_below(even.w3, odd.w3, n - 2), least(first, second)), most(first, second));
      at(window.count_words + lane) = count_words;
      at(window.flips[0] + lane) = level > none ? first : n;
      at(window.flips[1] + lane) = level > one ? second : n;
      at(window.flips[2] + lane) = level > two ? third : n;
      reinterpret_cast<typename Isa::Mask*>(window.long_mask)[lane / kLanes] = Isa::exceeds(level, Lanes{} + three);
    }
    list_long_offspring(window);
    for (i32 first = 0; first < window.long_count; first += kLanes) {
      Wide pairs = Wide(Unsigned(at(window.long_lanes + first)) + start_low);
      WideBlock<Isa> even = counter(pairs, 1), odd = counter(pairs >> 32, 1);
      wide_philox(seed, even, odd);
      Lanes ranks = lanes_below(even.w0, odd.w0, n - 3);
      for (i32 j = 0; j < kLanes && first + j < window.long_count; j++)
        add_fourth_flip(window, mutation, window.long_lanes[first + j], ranks[j]);
    }
  }

  static u64 survivors(const Window& window, const Screen& screen, i32 from) {
    alignas(64) u32 sums[kGroup];
    const i32 group = from & -kGroup, first = (from - group) & -kLanes;
    sum_hints(window, screen.hints, group, first, sums);
    u64 passed = 0;
    for (i32 lane = first; lane < kGroup; lane += kLanes) {
      Unsigned sum = Unsigned(at(sums + lane) + at(window.fourth_hints + group + lane)) + kHintBias;
      Lanes excess = (Lanes(sum) >> kCostShift) - screen.room;
      Lanes level = least(most((excess * screen.steps_per_unit + 0xFFFF) >> 16, Lanes{}), Lanes{} + (kLevels - 1));
      Lanes ceiling = least(Lanes(sum & kFieldMask), Lanes(sum >> kFieldBits & kFieldMask));
      passed |= u64(typename Isa::Mask(~Isa::exceeds(Isa::look_up(screen.needs, level), ceiling))) << lane;
    }
    return passed;
  }
};

}  // namespace
}  // namespace gpusub

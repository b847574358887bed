// portable.cpp's draw and screen on vector lanes. `Isa` supplies the few operations that need intrinsics.
#pragma once
#include "window.hpp"

namespace gpusub {
namespace {

template <class Isa>
struct VectorWindow {
  using Lanes = typename Isa::Lanes;
  typedef u32 Unsigned __attribute__((vector_size(sizeof(Lanes))));
  static constexpr i32 kLanes = sizeof(Lanes) / 4;

  // Each round's two, in all lanes. They are read from memory, or the compiler would work them out in the loop.
  struct Keys {
    Lanes of_round[kPhiloxRounds][2];

    explicit Keys(u64 seed) {
      for (u32 round = 0; round < kPhiloxRounds; round++) {
        of_round[round][0] = Lanes{} + i32(u32(seed) + round * kPhiloxKeyStep0);
        of_round[round][1] = Lanes{} + i32(u32(seed >> 32) + round * kPhiloxKeyStep1);
      }
      asm("" : "+m"(of_round));
    }
  };

  // Philox in every lane. The quickest high product swaps the middle two of every four lanes, and the low product does
  // not. So w1 and w3 stand swapped against w0 and w2, and after an even number of rounds those two are in order.
  struct Block {
    Lanes w0, w1, w2, w3;

    Block(u32 run, Lanes times, u32 high_time, u32 block)
        : w0(Lanes{} + i32(run)), w1(Isa::swapped(times)), w2(Lanes{} + i32(high_time)), w3(Lanes{} + i32(block)) {}

    __attribute__((always_inline)) void take_round(const Keys& keys, u32 round) {
      Lanes early0 = w1 ^ keys.of_round[round][0], early2 = w3 ^ keys.of_round[round][1];
      // Keeps the keys off the path from one product to the next. The first rounds hardly vary with time, and simplify.
      if (round >= 2) asm volatile("" : "+v"(early0), "+v"(early2));
      w1 = Isa::low_product(w2, kPhiloxMultiplier1), w3 = Isa::low_product(w0, kPhiloxMultiplier0);
      early0 ^= Isa::swapped_high_product(w2, kPhiloxMultiplier1);
      w2 = Isa::swapped_high_product(w0, kPhiloxMultiplier0) ^ early2, w0 = early0;
    }
  };

  // A round must wait for the one before, so several blocks take theirs in turn.
  template <class... Blocks>
  __attribute__((always_inline)) static void take_rounds(const Keys& keys, Blocks&... blocks) {
#pragma GCC unroll 10
    for (u32 round = 0; round < kPhiloxRounds; round++) (blocks.take_round(keys, round), ...);
  }

  static Lanes& at(const void* address) { return *static_cast<Lanes*>(const_cast<void*>(address)); }
  static Lanes least(Lanes a, Lanes b) { return a < b ? a : b; }
  static Lanes most(Lanes a, Lanes b) { return a > b ? a : b; }
  static Lanes skip(Lanes rank, Lanes taken) { return rank + 1 + (taken > rank); }
  static Lanes lanes_below(Lanes words, u32 limit) { return Isa::swapped(Isa::swapped_high_product(words, limit)); }

  static void draw(const Mutation& mutation, u32 run, Window& window) {
    const i32 n = i32(mutation.n), none = mutation.thresholds[0], one = mutation.thresholds[1];
    const i32 two = mutation.thresholds[2], three = mutation.thresholds[3];
    const i32 start = i32(window.start), high_start = i32(window.start >> 32);
    const Keys keys(mutation.seed);
    forget_long_offspring(window, n);
    auto store = [&](i32 lane, const Block& block) {
      const Lanes level = Lanes(Unsigned(block.w0) >> 1), first = Isa::swapped_high_product(block.w1, n);
      const Lanes second = skip(lanes_below(block.w2, n - 1), first), rank = Isa::swapped_high_product(block.w3, n - 2);
      at(window.count_words + lane) = block.w0;
      at(window.flips[0] + lane) = level > none ? first : n;
      at(window.flips[1] + lane) = level > one ? second : n;
      at(window.flips[2] + lane) = level > two ? skip(skip(rank, least(first, second)), most(first, second)) : n;
      reinterpret_cast<typename Isa::Mask*>(window.long_mask)[lane / kLanes] = Isa::exceeds(level, Lanes{} + three);
    };
    Lanes lanes;
    for (i32 j = 0; j < kLanes; j++) lanes[j] = j;
    for (i32 lane = 0; lane < kWindow; lane += 2 * kLanes) {
      Block block(run, lanes | start | lane, high_start, 0), next(run, lanes | start | lane | kLanes, high_start, 0);
      take_rounds(keys, block, next);
      store(lane, block), store(lane + kLanes, next);
    }
    list_long_offspring(window);
    for (i32 first = 0; first < window.long_count; first += kLanes) {
      Block block(run, at(window.long_lanes + first) | start, high_start, 1);
      take_rounds(keys, block);
      const Lanes ranks = lanes_below(block.w0, n - 3);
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

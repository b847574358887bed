// An offspring is a list of distinct flips, a pure function of (seed, run, time).
// Word 0 of its random stream gives their number. Word 1 + j picks among the n - j positions that are left.
#pragma once
#include "philox.hpp"

namespace gpusub {

struct Mutation {
  u64 seed;
  i64 n;
  i64 most_flips;
  const i32* thresholds;  // more than k flips when the word's top 31 bits exceed thresholds[k]; at least five entries
};

GPUSUB_INLINE i32 flip_count(const Mutation& mutation, u32 word) {
  i32 count = 0;
  while (i32(word >> 1) > mutation.thresholds[count]) count++;
  return count;
}

// The rank-th position that is neither a nor b.
GPUSUB_INLINE i32 skip_two(i32 rank, i32 a, i32 b) {
  rank += rank >= lesser(a, b);
  return rank + (rank >= greater(a, b));
}

GPUSUB_INLINE i32 skip_three(i32 rank, i32 a, i32 b, i32 c) {
  i32 low = lesser(a, b), high = greater(a, b);
  rank = skip_two(rank, low, lesser(high, c));
  return rank + (rank >= greater(high, c));
}

// The positions that the first block holds, without touching memory. Those past the flip count mean nothing.
struct FirstFlips {
  i32 first, second, third;
};

GPUSUB_INLINE FirstFlips first_flips(const RandomBlock& block, u32 n) {
  i32 first = below(block.w1, n), second = below(block.w2, n - 1);
  second += second >= first;
  return {first, second, skip_two(below(block.w3, n - 2), first, second)};
}

// Writes the flips of an offspring whose first block is known, in rising order.
GPUSUB_INLINE void flips_from(RandomBlock block, const Mutation& mutation, u32 run, i64 time, i32 count, i32* flips) {
  GPUSUB_SHORT_LOOP
  for (i32 drawn = 0; drawn < count; drawn++) {
    if (drawn % 4 == 3)
      block = philox(mutation.seed, run, time, (drawn + 1) / 4);
    else
      block = {block.w1, block.w2, block.w3, 0};
    i32 rank = below(block.w0, u32(mutation.n) - drawn), place = drawn;
    for (; place > 0 && flips[place - 1] >= rank + place; place--) flips[place] = flips[place - 1];
    flips[place] = rank + place;
  }
}

// Writes an offspring's flips and returns their number.
GPUSUB_INLINE i32 draw_flips(const Mutation& mutation, u32 run, i64 time, i32* flips) {
  RandomBlock block = philox(mutation.seed, run, time, 0);
  i32 count = flip_count(mutation, block.w0);
  flips_from(block, mutation, run, time, count, flips);
  return count;
}

}  // namespace gpusub

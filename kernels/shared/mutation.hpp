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

// Writes the ranks of an offspring whose first block is known. Rank j counts the positions that flips 0 to j - 1 leave.
GPUSUB_INLINE void ranks_from(RandomBlock block, const Mutation& mutation, u32 run, i64 time, i32 count, i32* ranks) {
  GPUSUB_SHORT_LOOP
  for (i32 j = 0; j < count; j++) {
    if (j % 4 == 3)
      block = philox(mutation.seed, run, time, (j + 1) / 4);
    else
      block = {block.w1, block.w2, block.w3, 0};
    ranks[j] = below(block.w0, u32(mutation.n) - j);
  }
}

// Turns ranks into positions, in quadratic time. Each processor has its own way for long lists.
GPUSUB_INLINE void place_ranks(i32* ranks, i32 count) {
  GPUSUB_SHORT_LOOP
  for (i32 earlier = count - 2; earlier >= 0; earlier--) {
    const i32 taken = ranks[earlier];
    GPUSUB_SHORT_LOOP
    for (i32 j = earlier + 1; j < count; j++) ranks[j] += ranks[j] >= taken;
  }
}

// Writes an offspring's flips, in the order drawn, and returns their number.
GPUSUB_INLINE i32 draw_flips(const Mutation& mutation, u32 run, i64 time, i32* flips) {
  RandomBlock block = philox(mutation.seed, run, time, 0);
  i32 count = flip_count(mutation, block.w0);
  ranks_from(block, mutation, run, time, count, flips);
  place_ranks(flips, count);
  return count;
}

}  // namespace gpusub

// The plain version of the vector routines, for every processor.
#include "row_loops.hpp"
#include "sliced.hpp"
#include "spins.hpp"
#include "vector_level.hpp"

namespace gpusub {
namespace {

void draw(const Mutation& mutation, u32 run, Window& window) {
  const i32 n = i32(mutation.n), none = mutation.thresholds[0], one = mutation.thresholds[1];
  const i32 two = mutation.thresholds[2], three = mutation.thresholds[3];
  const u64 seed = mutation.seed, start = window.start;
  forget_long_offspring(window, n);
  for (u32 lane = 0; lane < kWindow; lane++) {
    RandomBlock block = philox(seed, run, start | lane, 0);
    FirstFlips flips = first_flips(block, n);
    i32 level = i32(block.w0 >> 1);
    window.count_words[lane] = block.w0;
    window.flips[0][lane] = level > none ? flips.first : n;
    window.flips[1][lane] = level > one ? flips.second : n;
    window.flips[2][lane] = level > two ? flips.third : n;
  }
  for (i32 word = 0; word < kWindowWords; word++) {
    u64 mask = 0;
    for (i32 bit = 0; bit < 64; bit++) mask |= u64(i32(window.count_words[word * 64 + bit] >> 1) > three) << bit;
    window.long_mask[word] = mask;
  }
  list_long_offspring(window);
  for (i32 j = 0; j < window.long_count; j++) {
    i32 lane = window.long_lanes[j];
    add_fourth_flip(window, mutation, lane, below(philox(seed, run, start | lane, 1).w0, n - 3));
  }
}

u64 survivors(const Window& window, const Screen& screen, i32 from) {
  u32 sums[kGroup];
  const i32 group = from & -kGroup, first = (from - group) & -8;
  sum_hints(window, screen.hints, group, first, sums);
  u64 passed = 0;
  for (i32 lane = first; lane < kGroup; lane++)
    passed |= u64(passes(screen, sums[lane] + window.fourth_hints[group + lane])) << lane;
  return passed;
}

#ifdef __GNUC__
constexpr i32 kRegisterWords = 2;  // SSE2 or NEON
#else
constexpr i32 kRegisterWords = 1;
#endif

}  // namespace

const VectorLevel kPortable = {"portable",  draw,     survivors, pack_tile, score_tile<kRegisterWords>,
                               sweep_spins, kRowLoops};

}  // namespace gpusub

#pragma once
#include <vector>

#include "../../shared/mutation.hpp"

namespace gpusub {

// Draws one offspring at a time, however many flips it has.
class FlipDrawer {
 public:
  explicit FlipDrawer(const Mutation& mutation) : mutation_(mutation) {}

  i32 draw(u32 run, i64 time, i32* flips) {
    RandomBlock block = philox(mutation_.seed, run, time, 0);
    i32 count = flip_count(mutation_, block.w0);
    ranks_from(block, mutation_, run, time, count, flips);
    place(flips, count);
    return count;
  }

  // Turns ranks into positions.
  void place(i32* ranks, i32 count) {
    count <= kQuadraticIsQuicker ? place_ranks(ranks, count) : place_by_tree(ranks, count);
  }

 private:
  static constexpr i32 kQuadraticIsQuicker = 400;

  // One descent of a Fenwick tree finds the position of a rank, and counts it as taken.
  void place_by_tree(i32* ranks, i32 count) {
    i64 size = 1;
    while (size < mutation_.n) size *= 2;
    taken_.resize(size);
    for (i32 j = 0; j < count; j++) {
      i32 position = 0, rank = ranks[j];
      for (i32 half = i32(size / 2); half; half /= 2) {
        i32& taken = taken_[position + half];
        i32 free = half - taken, goes_right = -i32(free <= rank);
        taken += 1 + goes_right;
        rank -= free & goes_right;
        position += half & goes_right;
      }
      ranks[j] = position;
    }
    for (i32 j = 0; j < count; j++)
      for (i64 node = ranks[j] + 1; node < size && taken_[node]; node += node & -node) taken_[node] = 0;
  }

  const Mutation& mutation_;
  std::vector<i32> taken_;  // all 0 between uses
};

}  // namespace gpusub

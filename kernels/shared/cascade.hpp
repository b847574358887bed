// Samples of both models of influence: the twin of gpusub/backends/pure/cascade.py.
// A sample is the set of nodes from which live edges lead to its root.
#pragma once
#include "philox.hpp"

namespace gpusub {

// The fields of Cascade and Pool in gpusub/model/cascade.py.
struct Pool {
  i64 n;
  const i64* starts;
  const i32* sources;
  const u32* chances;
  i64 takes_one_edge;
  const i64* root_sums;
  const i64* hazards;  // null unless it skips, as are the next two
  const i64* even_hazards;
  const u32* logarithms;
  u64 seed;
  i64 stream;
  const u8* shown;
};

constexpr u32 kRootBlock = 0xFFFFFFFF;
constexpr i64 kBlockStride = 1LL << 40;

GPUSUB_INLINE RandomBlock block_of(const Pool& pool, i64 sample, u32 block) {
  return philox(pool.seed, u32(pool.stream), sample, block);
}

// The first place from `low` on whose number is above the level, or else `high`.
template <class T>
GPUSUB_INLINE i64 first_above(const T* rising, i64 low, i64 high, T level) {
  while (low < high) {
    const i64 middle = (low + high) / 2;
    const bool is_above = rising[middle] > level;
    low = is_above ? low : middle + 1, high = is_above ? middle : high;
  }
  return low;
}

GPUSUB_INLINE i32 root_of(const Pool& pool, i64 sample) {
  const RandomBlock block = block_of(pool, sample, kRootBlock);
  if (!pool.root_sums) return below(block.w0, u32(pool.n));
  return i32(first_above(pool.root_sums, 0, pool.n, i64(block.w0) << 30 | block.w1 >> 2));
}

// -ln(1 - word / 2^32), in units of 2^-32.
GPUSUB_INLINE i64 exponential(const u32* logarithms, u32 word) {
  const u64 odd = u64(~word) << 1 | 1;
  const i32 top = highest_bit(odd);
  const u32 fraction = u32(odd << (32 - top));
  const u32* cell = logarithms + (fraction >> 20);
  return i64(33 - top) * logarithms[1 << 12] - cell[0] - (i64(cell[1] - cell[0]) * (fraction & 0xFFFFF) >> 20);
}

// Edge e is live if word e % 4 of the sample's block e / 4 is below its chance.
template <class Reach>
GPUSUB_INLINE bool try_each_edge(const Pool& pool, i64 sample, i64 begin, i64 end, Reach& reach) {
  for (i64 four = begin & ~3LL; four < end; four += 4) {
    const RandomBlock block = block_of(pool, sample, u32(four >> 2));
    const u32 words[4] = {block.w0, block.w1, block.w2, block.w3};
    for (i64 edge = greater(four, begin); edge < lesser(four + 4, end); edge++)
      if (words[edge & 3] >> 1 < pool.chances[edge] && !reach(pool.sources[edge])) return false;
  }
  return true;
}

// The edges into a node that are still to be tried. Each word of the node's blocks gives an exponential wait, and the
// edge whose hazard uses that up is the next live one.
struct Untried {
  i64 edge, end, each;
};

GPUSUB_INLINE Untried edges_into(const Pool& pool, i32 node) {
  return {pool.starts[node], pool.starts[node + 1], pool.even_hazards[node]};
}

GPUSUB_INLINE bool has_live_edge(const Pool& pool, const Untried& left, i64 wait) {
  return wait < (left.each ? left.each * (left.end - left.edge) : pool.hazards[left.end] - pool.hazards[left.edge]);
}

// Returns its source.
GPUSUB_INLINE i32 skip_to_live_edge(const Pool& pool, Untried& left, i64 wait) {
  left.edge = left.each ? left.edge + 1 + i64(u64(wait) / u64(left.each))
                        : first_above(pool.hazards, left.edge, left.end, pool.hazards[left.edge] + wait);
  return pool.sources[left.edge - 1];
}

// Puts the word of this draw first, from the block that served the one before.
GPUSUB_INLINE RandomBlock for_draw(const Pool& pool, i64 sample, i32 node, i64 draw, const RandomBlock& block) {
  if (draw & 3) return {block.w1, block.w2, block.w3, 0};
  return block_of(pool, sample + (draw >> 2) * kBlockStride, node);
}

template <class Reach>
GPUSUB_INLINE bool skip_to_live_edges(const Pool& pool, i64 sample, i32 node, Reach& reach) {
  Untried left = edges_into(pool, node);
  RandomBlock block = {};
  for (i64 draw = 0;; draw++) {
    const i64 wait = exponential(pool.logarithms, (block = for_draw(pool, sample, node, draw, block)).w0);
    if (!has_live_edge(pool, left, wait)) return true;
    if (!reach(skip_to_live_edge(pool, left, wait))) return false;
  }
}

// Calls reach(source) for each live edge into the node. It gives up, and returns false, as soon as that does.
template <class Reach>
GPUSUB_INLINE bool follow_live_edges(const Pool& pool, i64 sample, i32 node, Reach& reach) {
  const i64 begin = pool.starts[node], end = pool.starts[node + 1];
  if (pool.takes_one_edge) {
    const i64 edge = first_above(pool.chances, begin, end, block_of(pool, sample, node).w0 >> 1);
    return edge == end || reach(pool.sources[edge]);
  }
  return pool.hazards ? skip_to_live_edges(pool, sample, node, reach) : try_each_edge(pool, sample, begin, end, reach);
}

// Of distinct nodes, in quadratic time but without a branch.
GPUSUB_INLINE void write_in_order(const i32* nodes, i32 count, i32* ordered) {
  for (i32 j = 0; j < count; j++) {
    i32 rank = 0;
    for (i32 other = 0; other < count; other++) rank += nodes[other] < nodes[j];
    ordered[rank] = nodes[j];
  }
}

GPUSUB_INLINE bool is_listed(const Pool& pool, i32 size) { return size > 1 || !pool.shown; }

}  // namespace gpusub

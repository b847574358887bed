// A thread draws an offspring and bounds it from the parent's tables. That settles nearly all of them.
#pragma once
#include "long_flips.cuh"

namespace gpusub {

constexpr i32 kUnrolled = 7;         // the flips that two random blocks give
constexpr i32 kLeftToTheBlock = -1;  // as the number of unsettled flips

struct Screened {
  i64 cost;
  i64 change;  // of the value, if no two flips share an item
  i64 needed_change;
  i32 unsettled;  // the number of flips, or 0 where the change is exact or falls short
};

GPUSUB_INLINE Screened ruled_out() { return {0, kLowest, 0, 0}; }

struct Outlook {
  Ceiling ceiling;
  i64 apart;  // the sum of what each flip would change by itself
};

GPUSUB_INLINE void look_at(Outlook& sum, const SetSystem& sets, const Run& run, i32 v, bool removing) {
  Ceiling own = ceiling_of(sets, run, v, removing);
  sum = {{sum.ceiling.gain + own.gain, sum.ceiling.reach + own.reach}, sum.apart + (removing ? own.reach : own.gain)};
}

// Screens the offspring of `time`, whose value must reach needs(cost), and writes the flips of one that may.
// The usual numbers of flips take the same unrolled code, so that a warp stays together. An offspring that costs
// too much never touches the marginals.
template <class Rules, class Needs>
GPUSUB_INLINE Screened screen(const Batch& batch, const Run& run, const Progress& parent, i64 time, Needs needs,
                              i32* flips) {
  const Mutation& mutation = batch.mutation;
  RandomBlock block = philox(mutation.seed, run.number, time, 0);
  if (is_long(mutation, block.w0)) return {0, kLowest, 0, kLeftToTheBlock};
  const i32 count = flip_count(mutation, block.w0);
  if (count == 0 && Rules::ignores_copy(batch.schedule, parent)) return ruled_out();
  i64 cost = parent.cost, needed;
  Outlook outlook = {};
  if (count <= kUnrolled) {
    i32 ranks[kUnrolled];
    u32 removals = 0;
#pragma unroll
    for (i32 j = 0; j < kUnrolled; j++) {
      if (j >= count) break;
      block = j == 3 ? philox(mutation.seed, run.number, time, 1) : RandomBlock{block.w1, block.w2, block.w3, 0};
      i32 v = ranks[j] = below(block.w0, u32(mutation.n) - j);
#pragma unroll
      for (i32 earlier = j - 1; earlier >= 0; earlier--) v += v >= ranks[earlier];
      const bool removing = bit_at(run.parent, v);
      flips[j] = v, removals |= removing << j, cost += removing ? -run.costs[v] : run.costs[v];
    }
    if ((needed = needs(cost)) == kUnreachable) return ruled_out();
#pragma unroll
    for (i32 j = 0; j < kUnrolled; j++) {
      if (j >= count) break;
      look_at(outlook, batch.sets, run, flips[j], removals >> j & 1);
    }
  } else {
    ranks_from(block, mutation, run.number, time, count, flips);
    place_ranks(flips, count);
    cost = cost_after(run, cost, flips, count);
    if ((needed = needs(cost)) == kUnreachable) return ruled_out();
    GPUSUB_SHORT_LOOP
    for (i32 j = 0; j < count; j++) look_at(outlook, batch.sets, run, flips[j], bit_at(run.parent, flips[j]));
  }
  if (!may_reach(batch.sets, outlook.ceiling, needed - parent.value)) return ruled_out();
  return {cost, outlook.apart, needed - parent.value, count > 1 ? count : 0};
}

}  // namespace gpusub

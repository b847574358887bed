// Scores an offspring from its flips and the parent's tables. Nothing is written, so threads can share a parent.
#pragma once
#include "batch.hpp"

namespace gpusub {

GPUSUB_INLINE i32 sign_of_flip(const Run& run, i32 v) { return 1 - 2 * i32(bit_at(run.parent, v)); }

// What the value gains when an item's number of coverers changes by so many.
GPUSUB_INLINE i64 change_of_item(const SetSystem& sets, const Run& run, i32 item, i32 coverers) {
  i32 before = cover_count(run.cover[item]);
  return (i32(before + coverers > 0) - i32(before > 0)) * weight_of(sets, item);
}

GPUSUB_INLINE i64 cost_of_flip(const Run& run, i32 v) {
  i64 removing = -i64(bit_at(run.parent, v));  // no branch: it could not be predicted
  return (run.costs[v] ^ removing) - removing;
}

GPUSUB_INLINE i64 cost_after(const Run& run, i64 cost, const i32* flips, i32 count) {
  GPUSUB_SHORT_LOOP
  for (i32 j = 0; j < count; j++) cost = lesser(cost + cost_of_flip(run, flips[j]), kUnreachable);
  return cost;
}

// Two upper bounds on the change of value, each a sum over the flips. The lesser is exact for a single flip.
struct Ceiling {
  i64 gain;   // as if the removed elements lost no item
  i64 reach;  // as if the added elements won all their items
};

GPUSUB_INLINE Ceiling ceiling_of(const SetSystem& sets, const Run& run, i32 v, bool removing) {
  if (removing) return {-linear_of(sets, v), -run.marginal[v]};
  return {run.marginal[v], sets.alone[v]};
}

GPUSUB_INLINE void add_flip(Ceiling& sum, const SetSystem& sets, const Run& run, i32 v) {
  Ceiling own = ceiling_of(sets, run, v, bit_at(run.parent, v));
  sum = {sum.gain + own.gain, sum.reach + own.reach};
}

GPUSUB_INLINE Ceiling ceiling_after(const SetSystem& sets, const Run& run, const i32* flips, i32 count) {
  Ceiling sum = {0, 0};
  GPUSUB_SHORT_LOOP
  for (i32 j = 0; j < count; j++) add_flip(sum, sets, run, flips[j]);
  return sum;
}

GPUSUB_INLINE bool may_reach(const SetSystem& sets, const Ceiling& sum, i64 needed_change) {
  return !sets.submodular || lesser(sum.gain, sum.reach) >= needed_change;
}

// The exact change is the sum of the marginals, corrected for items that two flips share. Such an item lies in
// a row other than the longest, so a hub's row is searched and never walked.
// Several lanes can share the walk. Their results then add up to the change.
template <class MayBeShared>
GPUSUB_INLINE i64 exact_change(const SetSystem& sets, const Run& run, const i32* flips, i32 count,
                               MayBeShared may_be_shared, i32 lane = 0, i32 lanes = 1) {
  i64 change = 0;
  i32 removed = 0, longest = 0;
  GPUSUB_SHORT_LOOP
  for (i32 j = 0; j < count; j++) {
    bool chosen = bit_at(run.parent, flips[j]);
    change += chosen ? -run.marginal[flips[j]] : run.marginal[flips[j]];
    removed += chosen;
    if (size_of(sets, flips[j]) > size_of(sets, flips[longest])) longest = j;
  }
  if (lane) change = 0;
  i32 fewest_coverers = count - removed < 2;  // an uncovered item matters only if two additions can share it
  for (i32 j = 0; j < count; j++) {
    if (j == longest) continue;
    for (i64 e = sets.row_start[flips[j]] + lane, end = sets.row_start[flips[j] + 1]; e < end; e += lanes) {
      i32 item = sets.row_items[e];
      if (!may_be_shared(item)) continue;
      i32 before = cover_count(run.cover[item]);
      if (before > removed || before < fewest_coverers) continue;
      i32 joining = 0, leaving = 0;
      bool seen_before = false;
      for (i32 other = 0; other < count && !seen_before; other++) {
        if (other != j && !covers(sets, flips[other], item)) continue;
        seen_before = other < j && other != longest;
        bool chosen = bit_at(run.parent, flips[other]);
        leaving += chosen;
        joining += !chosen;
      }
      if (seen_before) continue;
      i32 counted = before == 0 ? joining : before == 1 ? -leaving : 0;
      i32 actual = i32(before + joining - leaving > 0) - i32(before > 0);
      change += (actual - counted) * weight_of(sets, item);
    }
  }
  return change;
}

}  // namespace gpusub

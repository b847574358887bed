// Rounds a run's tables into the packed words and thresholds that the screen reads (see window.hpp).
#pragma once
#include "../../shared/delta.hpp"
#include "../simd/window.hpp"

namespace gpusub {

struct HintScale {
  i64 value_shift, cost_shift, steps_per_unit;
};

struct Hints {
  HintScale scale;
  u32* words;  // n + 1: the last, for an absent flip, stays 0

  static i64 shift_up(i64 x, i64 shift) { return -(-x >> shift); }
  u32 field(i64 x) const { return u32(clamped<i64>(shift_up(x, scale.value_shift), kFieldLow, kFieldHigh)); }

  void repack(const SetSystem& sets, const Run& run, i32 v) const {
    Ceiling ceiling = ceiling_of(sets, run, v, bit_at(run.parent, v));
    i64 cost = lesser<i64>(cost_of_flip(run, v) >> scale.cost_shift, kCostHigh);
    words[v] = (u32(cost) << kCostShift) + (field(ceiling.reach) << kFieldBits) + field(ceiling.gain);
  }

  // Only the marginal has changed. For the many unchosen elements that is the lowest field alone.
  void refresh(const SetSystem& sets, const Run& run, i32 v) const {
    if (bit_at(run.parent, v)) return repack(sets, run, v);
    u32 old_gain = ((words[v] - kFieldLow) & kFieldMask) + kFieldLow;
    words[v] += field(run.marginal[v]) - old_gain;
  }

  i32 need(const SetSystem& sets, i64 change) const {
    if (!sets.submodular) return 0;
    return i32(clamped<i64>(shift_up(change, scale.value_shift), -kFieldBias, kHighestNeed)) + kFieldBias;
  }

  // Lets through what may fit the bound and change the value by at least `change`.
  Screen within_bound(const Batch& batch, const Progress& parent, i64 change) const {
    Screen screen;
    for (i32& level : screen.needs) level = kFieldMask + 1;
    screen.needs[0] = need(batch.sets, change);
    screen.hints = words;
    i64 room = shift_up(bound_of(batch.schedule, parent) - parent.cost, scale.cost_shift);
    screen.room = i32(clamped<i64>(room, -512, 512));
    screen.steps_per_unit = i32(scale.steps_per_unit);
    return screen;
  }
};

}  // namespace gpusub

// Rounds the ceilings and the costs of a run's flips into the packed words and thresholds that the screen reads.
#pragma once
#include "../../shared/delta.hpp"
#include "window.hpp"

namespace gpusub {

struct Hints {
  static constexpr i64 kNoCeilings = 62;  // as the value's shift: every field is then 0 or 1

  i64 value_shift, cost_shift, steps_per_unit;
  bool has_ceilings;
  bool has_groups;  // then every removal saturates the gain, since it may make way for an element that is shut out
  const i64 *least_added, *most_saved;
  u32* words;  // n + 1: the last, for an absent flip, stays 0

  static i64 shift_up(i64 x, i64 shift) { return -(-x >> shift); }

  u32 field(i64 x) const { return u32(clamped<i64>(shift_up(x, value_shift), kFieldLow, kFieldHigh)); }

  void pack(i32 v, bool removing, const Ceiling& ceiling) const {
    const i64 cost = lesser<i64>((removing ? -most_saved[v] : least_added[v]) >> cost_shift, kCostHigh);
    const u32 gain = removing && has_groups ? kFieldHigh : field(ceiling.gain);
    words[v] = (u32(cost) << kCostShift) + (field(ceiling.reach) << kFieldBits) + gain;
  }

  // For an element that is not chosen.
  void set_gain(i32 v, u32 gain) const { words[v] += gain - (((words[v] - kFieldLow) & kFieldMask) + kFieldLow); }

  i32 need(i64 needed, i64 value) const {
    if (!has_ceilings) return kFieldBias;
    return i32(clamped<i64>(shift_up(needed - value, value_shift), -kFieldBias, kHighestNeed)) + kFieldBias;
  }

  // Lets through what may fit into the room and keep the value.
  Screen within(i64 room) const {
    Screen screen;
    for (i32& level : screen.needs) level = kFieldMask + 1;
    screen.needs[0] = kFieldBias;
    screen.hints = words;
    screen.room = i32(clamped<i64>(shift_up(room, cost_shift), -512, 512));
    screen.steps_per_unit = i32(steps_per_unit);
    return screen;
  }
};

}  // namespace gpusub

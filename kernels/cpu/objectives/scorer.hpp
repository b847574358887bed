// Exact delta scoring on one CPU thread.
#pragma once
#include <algorithm>
#include <utility>
#include <vector>

#include "../../shared/delta.hpp"

namespace gpusub {

// Few items lie in two flips' rows. A small hash table finds the suspects without a branch or a cache miss.
class Scorer {
 public:
  // The exact change of value, or kLowest where the bound shows that it falls short of what is needed.
  i64 change_if_promising(const SetSystem& sets, const Run& run, const i32* flips, i32 count, i64 needed_change) {
    Ceiling sum = ceiling_after(sets, run, flips, count);
    if (!may_reach(sets, sum, needed_change)) return kLowest;
    if (count < 2 && sets.submodular) return lesser(sum.gain, sum.reach);
    return change(sets, run, flips, count);
  }

  i64 change(const SetSystem& sets, const Run& run, const i32* flips, i32 count) {
    if (count > kMostPaired) return change_by_counting(sets, run, flips, count);
    i64 entries = 0, longest = 0;
    for (i32 j = 0; j < count; j++) {
      entries += size_of(sets, flips[j]);
      longest = greater(longest, size_of(sets, flips[j]));
    }
    if (longest > kSearchBeatsWalk * (entries - longest))
      return exact_change(sets, run, flips, count, [](i32) { return true; });
    if (mark_rows(sets, flips, count))
      return exact_change(sets, run, flips, count, [&](i32 item) { return marks_[item & kMask] != once_; });
    i64 change = 0;
    for (i32 j = 0; j < count; j++)
      change += bit_at(run.parent, flips[j]) ? -run.marginal[flips[j]] : run.marginal[flips[j]];
    return change;
  }

 private:
  static constexpr i32 kMask = 8191, kSearchBeatsWalk = 24, kMostPaired = 12;

  // For many flips, which share too many items to look for each in the others' rows.
  i64 change_by_counting(const SetSystem& sets, const Run& run, const i32* flips, i32 count) {
    cover_changes_.resize(sets.item_count);
    i64 change = 0;
    for (i32 j = 0; j < count; j++) {
      i32 sign = sign_of_flip(run, flips[j]);
      change += sign * linear_of(sets, flips[j]);
      for (i64 e = sets.row_start[flips[j]]; e < sets.row_start[flips[j] + 1]; e++)
        cover_changes_[sets.row_items[e]] += sign;
    }
    for (i32 j = 0; j < count; j++)
      for (i64 e = sets.row_start[flips[j]]; e < sets.row_start[flips[j] + 1]; e++)
        change += change_of_item(sets, run, sets.row_items[e], std::exchange(cover_changes_[sets.row_items[e]], 0));
    return change;
  }

  // Returns whether any mark was hit twice. Those then hold once_ + 1.
  bool mark_rows(const SetSystem& sets, const i32* flips, i32 count) {
    if ((once_ += 2) == 0) {
      std::fill(marks_, marks_ + kMask + 1, 0);
      once_ = 2;
    }
    const u8 once = once_;
    const i32* items = sets.row_items;
    u8 any = 0;
    for (i32 j = 0; j < count; j++)
      for (i64 e = sets.row_start[flips[j]], end = sets.row_start[flips[j] + 1]; e < end; e++) {
        u8& mark = marks_[items[e] & kMask];
        u8 again = mark >= once;
        mark = once + again;
        any |= again;
      }
    return any;
  }

  std::vector<i32> cover_changes_;  // all 0 between uses
  u8 marks_[kMask + 1] = {};
  u8 once_ = 0;  // rises with each offspring, which spares clearing the marks
};

}  // namespace gpusub

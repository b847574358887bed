// The two loops with delta scoring under a chance constraint.
// Between two checkpoints a cost need not be exact: any that the same bounds admit behaves the same.
#pragma once
#include "../constraints/chance.hpp"
#include "archive.hpp"
#include "one_plus_lambda.hpp"

namespace gpusub {

template <class Loop>
class UnderChance : public Loop {
 public:
  UnderChance(const Batch& batch, const Screening& screening, const ChanceCosts& costs, i64 index, i64 threads)
      : Loop(batch, screening, index, threads), costs_(costs), changes_(batch.sets.n + 1) {
    for (i32 v = 0; v < batch.sets.n; v++) changes_[v] = costs.change(this->run_.parent, v);
    settle_cost();
  }

 protected:
  void flip(i32 v) override {
    moments_ = moments_ + changes_[v];
    sums_ = costs_.sums_after(sums_, this->run_.parent, &v, 1);
    flips_since_sums_++;
    Loop::flip(v);
    changes_[v] = costs_.change(this->run_.parent, v);
  }

  // The screen of window.hpp, with the level taken from the moments. It has no branch that is hard to predict.
  bool may_matter(const Window& window, i64 time, const Screen& screen, i64 bound) const {
    const i64 lane = time - window.start;
    if (window.long_mask[lane / 64] >> lane % 64 & 1) return true;
    const i32 a = window.flips[0][lane], b = window.flips[1][lane], c = window.flips[2][lane];
    const i64 excess = costs_.at_least(moments_ + changes_[a] + changes_[b] + changes_[c]) - bound;
    const i32 level = i32(clamped(double(excess) * steps_per_unit_, 0.0, kLevels - 2.0)) + (excess > 0);
    return gains_enough(screen, screen.hints[a] + screen.hints[b] + screen.hints[c] + kHintBias, level);
  }

  void settle_cost() override {
    if (std::exchange(flips_since_sums_, 0)) exact_ = costs_.exactly(this->run_.parent);
    this->parent_.cost = exact_.cost, moments_ = exact_.moments, sums_ = exact_.sums;
  }

  const ChanceCosts& costs_;
  const double steps_per_unit_ = (1 - 1e-9) / double(this->batch_.schedule.step);
  std::vector<Moments> changes_;  // the last, for an absent flip, stays 0
  ChanceCosts::Exact exact_;      // when the sums were last taken
  Moments moments_, sums_;
  i64 flips_since_sums_ = 1;
};

class ChanceSteps : public UnderChance<Steps> {
 public:
  using UnderChance::UnderChance;

  Progress advance(i64 until, bool stopping, Clock::time_point deadline) {
    return advance_by<Archive>(until, stopping, deadline, [&](i64 end) {
      const i64 bound = bound_of(batch_.schedule, parent_);
      Screen screen = screen_for_slots();
      for (end = lesser(end, parent_.time + chunk_); parent_.time < end && can_advance(batch_, parent_);) {
        const i64 time = parent_.time++;
        stream_.seek(time);
        if (may_matter(stream_.window(), time, screen, bound) && take_step(time)) screen = screen_for_slots();
      }
    });
  }

 private:
  // Returns whether the parent or a slot may have changed.
  bool take_step(i64 time) {
    const Schedule& schedule = batch_.schedule;
    const i32 count = stream_.load(time), *flips = stream_.flips();
    if (count == 0 && Archive::ignores_copy(schedule, parent_)) return false;
    const Moments moments = costs_.after(moments_, run_.parent, flips, count);
    i64 cost = costs_.at_least(moments);
    if (cost > schedule.budget) return false;
    // If its true slot is a later one, it matters only if it matches what this one holds.
    const i64 needed = greater(Archive::needs(schedule, run_, parent_, cost) - 1 - parent_.value, 0LL);
    const i64 change = stream_.scorer.change_if_promising(sets_, run_, flips, count, needed);
    if (change < needed) return false;
    const i64 next_bound = lesser((cost + schedule.step - 1) / schedule.step * schedule.step, schedule.budget);
    if (costs_.at_most(moments) > next_bound) cost = costs_.cost_after(sums_, run_.parent, flips, count);
    if (!Archive::offer(schedule, run_, parent_, parent_.value + change, cost, time)) return true;
    std::copy_n(flips, count, run_.journal + parent_.journal_length);
    commit(count, parent_.value + change, cost);
    if (flips_since_sums_ > ChanceCosts::kFlipsBetweenSums) settle_cost();
    return true;
  }
};

class ChanceGenerations : public UnderChance<Generations> {
 public:
  using UnderChance::UnderChance;

 private:
  // Each window is read backwards, so that its earlier ties need no exact score.
  void scan(OffspringStream& stream, i64 start, i64 end, Slot& best) const override {
    const i64 bound = bound_of(batch_.schedule, parent_);
    Screen screen = hints_.within_bound(batch_, parent_, 0);
    for (i64 stop; start < end; start = stop) {
      stop = lesser(end, stream.seek(start) + kWindow);
      i64 needed = greater(parent_.value, best.value + (best.time >= stop)) - parent_.value;
      screen.needs[0] = hints_.need(sets_, needed);
      for (i64 time = stop - 1; time >= start; time--) {
        if (!may_matter(stream.window(), time, screen, bound)) continue;
        const i32 count = stream.load(time), *flips = stream.flips();
        const Moments moments = costs_.after(moments_, run_.parent, flips, count);
        i64 cost = costs_.at_least(moments);
        if (cost > bound) continue;
        const i64 change = stream.scorer.change_if_promising(sets_, run_, flips, count, needed);
        if (change < needed) continue;
        if (costs_.at_most(moments) > bound && (cost = costs_.cost_after(sums_, run_.parent, flips, count)) > bound)
          continue;
        best = {parent_.value + change, cost, time, parent_.journal_length};
        screen.needs[0] = hints_.need(sets_, needed = change + 1);
      }
    }
  }
};

}  // namespace gpusub

// Facility location: each point, a column of the table, is worth its highest level among the chosen elements.
// Keeping the second highest too shows at once what the removal of an element loses.
#pragma once
#include <algorithm>
#include <utility>

#include "floors.hpp"
#include "objective.hpp"

namespace gpusub {

class Facilities : public Objective, RowFilter {
 public:
  Facilities(const Levels& levels, const RowLoops& loops)
      : Objective(levels.n),
        RowFilter(levels, loops),
        best_(levels),
        second_(levels),
        owner_(levels.columns, kNobody),
        runner_up_(levels.columns, kNobody) {}

  i64 points() const { return levels_.columns; }
  Objective* clone() const override { return new Facilities(*this); }

  // The best levels become the offspring's for a moment, but for an addition at the end.
  i64 value_after(Flips flips) override {
    if (flips.count == 1 && !has(*flips.elements)) return value_ + surplus(*flips.elements, best_);
    thread_local std::vector<std::pair<i32, i64>> kept_between_calls;
    auto& undo = kept_between_calls;
    i64 value = value_;
    auto change = [&](i32 point, i64 level) {
      undo.emplace_back(point, best_[point]);
      value += level - best_[point];
      best_.set(point, level);
    };
    i32 last = kNobody;
    for (i32 v : flips) toggle(v);
    for (i32 u : flips)
      if (!has(u))
        for_points_near(u, [&](i32 point) {
          if (owner_[point] == u) change(point, best_that_stays(point));
        });
    for (i32 v : flips)
      if (has(v) && last != kNobody)
        above(v, best_, change);
      else if (has(v))
        last = v;
    if (last != kNobody) value += surplus(last, best_);
    for (i32 v : flips) toggle(v);
    for (; !undo.empty(); undo.pop_back()) best_.set(undo.back().first, undo.back().second);
    return value;
  }

  i64 ceiling_with(i32 v) override { return value_ + (is_rough() ? sketched_surplus(v, best_) : surplus(v, best_)); }
  bool is_rough() const final { return levels_.sketch; }

  // One pass over v's row serves all the members (Schubert and Rousseeuw's FastPAM does the same for medoids).
  void swaps(i32 v, Flips members, i64* values) override {
    if (losses_.empty()) count_losses();
    thread_local std::vector<i64> zero_between_calls;
    zero_between_calls.resize(n());
    i64* saved = zero_between_calls.data();  // of each member's loss, by v
    i64 with_v = value_;
    above(v, second_, [&](i32 point, i64 level) {
      with_v += greater(level - best_[point], 0LL);
      if (owner_[point] != kNobody) saved[owner_[point]] += lesser(level, best_[point]) - second_[point];
    });
    for (i32 u : members) *values++ = with_v - losses_[u] + saved[u];
    *values = with_v;
    for (i32 u : members_) saved[u] = 0;
  }

  void two_best(i64* levels) const {
    std::copy(second_.exact.begin(), second_.exact.end(), std::copy(best_.exact.begin(), best_.exact.end(), levels));
  }

  // Before any flip, and for additions alone: each point is served at least so well.
  void start_from(const i64* floors) {
    value_ = 0;
    for (i64 point = 0; point < levels_.columns; point++) best_.set(point, floors[point]), value_ += floors[point];
  }

  void count_above(i32 v, i64* counts) {
    above(v, best_, [&](i32 point, i64) { counts[point]++; });
  }

 private:
  static constexpr i32 kNobody = -1;

  i64 follow(i32 v, bool added) override {
    const i64 before = value_;
    losses_.clear();
    if (added) {
      members_.push_back(v);
      above(v, second_, [&](i32 point, i64 level) { offer(point, v, level); });
    } else {
      members_.erase(std::find(members_.begin(), members_.end(), v));
      for_points_near(v, [&](i32 point) {
        if (owner_[point] == v || runner_up_[point] == v) rank_anew(point);
      });
    }
    return std::exchange(value_, before) - before;
  }

  // Among them are all those that v can serve.
  template <class Visit>
  void for_points_near(i32 v, Visit visit) const {
    if (!levels_.row_start)
      for (i32 point = 0; point < levels_.columns; point++) visit(point);
    else
      for (i64 e = levels_.row_start[v]; e < levels_.row_start[v + 1]; e++) visit(levels_.row_columns[e]);
  }

  // Calls visit(u, level) for the chosen elements that serve the point above the floor, which may rise meanwhile.
  template <class Visit>
  void for_servers_above(i32 point, const i64& floor, Visit visit) const {
    if (levels_.row_start) {
      for (i64 c = levels_.column_start[point]; c < levels_.column_start[point + 1]; c++) {
        if (levels_.column_levels[c] <= floor) return;
        if (has(levels_.column_rows[c])) visit(levels_.column_rows[c], levels_.column_levels[c]);
      }
      return;
    }
    for (i32 u : members_)
      if (has(u) && may_exceed(levels_, u, point, floor))
        if (i64 level = level_at(levels_, u, point); level > floor) visit(u, level);
  }

  i64 best_that_stays(i32 point) const {
    if (runner_up_[point] == kNobody || has(runner_up_[point])) return second_[point];
    i64 best = 0;
    for_servers_above(point, best, [&](i32, i64 level) { best = level; });
    return best;
  }

  // The level is above the second best.
  void offer(i32 point, i32 v, i64 level) {
    if (i64 best = best_[point]; level > best) {
      value_ += level - best;
      best_.set(point, level);
      std::swap(owner_[point], v);
      level = best;
    }
    second_.set(point, level);
    runner_up_[point] = v;
  }

  void rank_anew(i32 point) {
    value_ -= best_[point];
    best_.set(point, 0), second_.set(point, 0);
    owner_[point] = runner_up_[point] = kNobody;
    for_servers_above(point, second_.exact[point], [&](i32 u, i64 level) { offer(point, u, level); });
  }

  void count_losses() {
    losses_.assign(n(), 0);
    for (i64 point = 0; point < levels_.columns; point++)
      if (owner_[point] != kNobody) losses_[owner_[point]] += best_[point] - second_[point];
  }

  Floors best_, second_;
  std::vector<i32> owner_, runner_up_, members_;
  std::vector<i64> losses_;  // empty until they are asked for
};

}  // namespace gpusub

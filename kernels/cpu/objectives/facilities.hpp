// Facility location: each point, a column of the table, is worth its highest level among the chosen elements.
// Keeping the second highest too shows at once what the removal of an element loses.
#pragma once
#include <algorithm>
#include <utility>

#include "floors.hpp"
#include "objective.hpp"

namespace gpusub {

class Facilities : public Tracker {
 public:
  Facilities(const Levels& levels, const RowLoops& loops)
      : Tracker(levels, loops),
        best_(levels),
        second_(levels),
        owner_(levels.columns, kNobody),
        runner_up_(levels.columns, kNobody),
        work_(std::make_shared<Workspace>(Workspace{{levels, loops}})) {}

  i64 points() const { return levels_.columns; }
  Tracker* copy() const override { return new Facilities(*this); }

  void flip(i32 v) override {
    losses_.clear();
    if (chosen_[v] ^= 1) {
      members_.push_back(v);
      work_->filter.above(v, second_, [&](i32 point, i64 level) { offer(point, v, level); });
      return;
    }
    members_.erase(std::find(members_.begin(), members_.end(), v));
    for_points_near(v, [&](i32 point) {
      if (owner_[point] == v || runner_up_[point] == v) rank_anew(point);
    });
  }

  // The best levels become the offspring's for a moment.
  i64 value_after(const i32* flips, i64 count) override {
    if (count == 1 && !chosen_[*flips]) return value_ + work_->filter.surplus(*flips, best_);
    i64 value = value_;
    auto change = [&](i32 point, i64 level) {
      work_->undo.emplace_back(point, best_[point]);
      value += level - best_[point];
      best_.set(point, level);
    };
    for (i64 j = 0; j < count; j++) chosen_[flips[j]] ^= 1;
    for (i64 j = 0; j < count; j++)
      if (i32 u = flips[j]; !chosen_[u])
        for_points_near(u, [&](i32 point) {
          if (owner_[point] == u) change(point, best_that_stays(point));
        });
    for (i64 j = 0; j < count; j++)
      if (chosen_[flips[j]]) work_->filter.above(flips[j], best_, change);
    for (i64 j = 0; j < count; j++) chosen_[flips[j]] ^= 1;
    for (auto& undo = work_->undo; !undo.empty(); undo.pop_back()) best_.set(undo.back().first, undo.back().second);
    return value;
  }

  i64 ceiling_with(i32 v) override {
    return value_ + (levels_.sketch ? work_->filter.sketched_surplus(v, best_) : work_->filter.surplus(v, best_));
  }

  // One pass over v's row serves all the members (Schubert and Rousseeuw's FastPAM does the same for medoids).
  void swaps(i32 v, const i32* members, i64 count, i64* values) override {
    if (losses_.empty()) count_losses();
    std::vector<i64>& saved = work_->saved;
    saved.resize(n());
    i64 with_v = value_;
    work_->filter.above(v, second_, [&](i32 point, i64 level) {
      with_v += greater(level - best_[point], 0LL);
      if (owner_[point] != kNobody) saved[owner_[point]] += lesser(level, best_[point]) - second_[point];
    });
    for (i64 j = 0; j < count; j++) values[j] = with_v - losses_[members[j]] + saved[members[j]];
    values[count] = with_v;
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
    work_->filter.above(v, best_, [&](i32 point, i64) { counts[point]++; });
  }

 private:
  static constexpr i32 kNobody = -1;

  struct Workspace {
    RowFilter filter;
    std::vector<std::pair<i32, i64>> undo = {};
    std::vector<i64> saved = {};  // of each member's loss, by the element that would replace it; 0 between uses
  };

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
        if (chosen_[levels_.column_rows[c]]) visit(levels_.column_rows[c], levels_.column_levels[c]);
      }
      return;
    }
    for (i32 u : members_)
      if (chosen_[u] && may_exceed(levels_, u, point, floor))
        if (i64 level = level_at(levels_, u, point); level > floor) visit(u, level);
  }

  i64 best_that_stays(i32 point) const {
    if (runner_up_[point] == kNobody || chosen_[runner_up_[point]]) return second_[point];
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
  std::shared_ptr<Workspace> work_;
};

}  // namespace gpusub

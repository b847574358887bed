// Lagrangian diving for a set cover without groups, after Caprara, Fischetti and Toth (1999).
//
// At each depth the prices are improved, greedy runs from several of them, and its first picks are fixed. A dive ends
// once its bound rules out a better cover. The next keeps a random part of the best, which leans to the elements that
// the first prices like.
#pragma once
#include <functional>
#include <queue>

#include "../../shared/limits.hpp"
#include "../../shared/philox.hpp"
#include "multipliers.hpp"

namespace gpusub {

class Diving {
 public:
  Diving(const SetSystem& sets, const Limits& limits, std::vector<i32> start, std::vector<double> prices, u64 seed,
         u32 run)
      : sets_(sets),
        limits_(limits),
        seed_(seed),
        run_(run),
        first_prices_(std::move(prices)),
        multipliers_(sets, limits.costs),
        best_(std::move(start)),
        best_cost_(cost_of(best_)) {}

  std::vector<u8> best() const {
    std::vector<u8> bits(sets_.n);
    for (i32 v : best_) bits[v] = 1;
    return bits;
  }

  bool walk(i64 steps) {
    for (goal_ += steps * kTouchesInAStep; touched_ + multipliers_.touched() < goal_;)
      is_diving_ = is_diving_ ? go_deeper() : begin_dive();
    return best_cost_ > 0;
  }

 private:
  static constexpr i64 kTouchesInAStep = 26;
  static constexpr i32 kSteps = 30, kGreedyEvery = 10, kPicksForAFix = 12;
  static constexpr double kMostKept = 0.8, kLeastBlame = 0.1;

  double cost_of(const std::vector<i32>& elements) const {
    double cost = 0;
    for (i32 v : elements) cost += double(limits_.costs[v]);
    return cost;
  }

  template <class Visit>
  void for_items(i32 v, Visit visit) {
    for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++) visit(sets_.row_items[e]);
    touched_ += size_of(sets_, v) + 8;
  }

  double random_share() { return philox(seed_, run_, draws_++, kRefineBlock).w0 * 0x1p-32; }

  void count_coverers(const std::vector<i32>& elements) {
    counts_.assign(sets_.item_count, 0);
    for (i32 v : elements) for_items(v, [&](i32 item) { counts_[item]++; });
  }

  bool begin_dive() {
    std::vector<std::pair<double, i32>> blames;  // each member's part in the gap to the bound
    count_coverers(best_);
    for (i32 v : best_) {
      double reduced = double(limits_.costs[v]), wasted = 0;
      for_items(v, [&](i32 item) {
        reduced -= first_prices_[item];
        wasted += first_prices_[item] * (counts_[item] - 1) / counts_[item];
      });
      blames.emplace_back((greater(reduced, 0.0) + wasted + kLeastBlame * double(limits_.costs[v])) * random_share(),
                          v);
    }
    std::sort(blames.begin(), blames.end());
    blames.resize(size_t(kMostKept * random_share() * double(blames.size())));
    multipliers_.open_all(first_prices_);
    fixed_.clear();
    for (auto [blame, v] : blames) fix(v);
    return true;
  }

  void fix(i32 v) { fixed_.push_back(v), multipliers_.fix(v); }

  bool go_deeper() {
    const double left = best_cost_ - cost_of(fixed_);
    if (multipliers_.price() > left - 0.999 * double(limits_.cost_unit) || multipliers_.open_items().empty())
      return false;
    std::vector<i32> leading;
    for (i32 step = 1; step <= kSteps; step++) {
      multipliers_.step(left);
      if (step % kGreedyEvery) continue;
      std::vector<i32> picks = greedy();
      offer(picks);
      if (leading.empty() || cost_of(picks) < cost_of(leading)) leading = std::move(picks);
    }
    leading.resize(1 + leading.size() / kPicksForAFix);
    for (i32 v : leading) fix(v);
    return true;
  }

  // Covers the open items from the core. A score only rises as items are covered, so it is checked only on top.
  std::vector<i32> greedy() {
    const Multipliers::Core& core = multipliers_.core();
    auto score = [](double reduced, i32 items) { return reduced > 0 ? reduced / items : reduced * items; };
    std::vector<std::pair<double, i32>> scores;
    for (i32 j = 0; j < i32(core.elements.size()); j++)
      if (i32 items = core.start[j + 1] - core.start[j]) scores.emplace_back(score(core.reduced[j], items), j);
    std::priority_queue waiting(std::greater<>(), std::move(scores));
    std::vector<u8> is_covered(sets_.item_count);
    std::vector<i32> picks;
    for (i64 left = multipliers_.open_items().size(); left;) {
      const i32 j = waiting.top().second;
      waiting.pop();
      double reduced = double(limits_.costs[core.elements[j]]);
      i32 items = 0;
      for (i32 e = core.start[j]; e < core.start[j + 1]; e++)
        if (!is_covered[core.items[e]]) items++, reduced -= multipliers_.trial_prices()[core.items[e]];
      touched_ += 2 * (core.start[j + 1] - core.start[j]) + 64;
      if (!items) continue;
      if (!waiting.empty() && score(reduced, items) > waiting.top().first) {
        waiting.emplace(score(reduced, items), j);
        continue;
      }
      for (i32 e = core.start[j]; e < core.start[j + 1]; e++) is_covered[core.items[e]] = 1;
      picks.push_back(core.elements[j]), left -= items;
    }
    return picks;
  }

  // With the fixed elements, and without the needless ones, dearest first. An equal cover replaces the best.
  void offer(std::vector<i32> cover) {
    cover.insert(cover.end(), fixed_.begin(), fixed_.end());
    count_coverers(cover);
    std::stable_sort(cover.begin(), cover.end(), [&](i32 u, i32 v) { return limits_.costs[u] > limits_.costs[v]; });
    std::vector<i32> needed;
    for (i32 v : cover) {
      bool is_needed = false;
      for_items(v, [&](i32 item) { is_needed |= counts_[item] == 1; });
      is_needed ? needed.push_back(v) : for_items(v, [&](i32 item) { counts_[item]--; });
    }
    if (double cost = cost_of(needed); cost <= best_cost_) best_ = std::move(needed), best_cost_ = cost;
  }

  const SetSystem sets_;
  const Limits limits_;
  const u64 seed_;
  const u32 run_;
  const std::vector<double> first_prices_;
  Multipliers multipliers_;
  std::vector<i32> best_, fixed_, counts_;
  double best_cost_;
  bool is_diving_ = false;
  i64 draws_ = 0, touched_ = 0, goal_ = 0;
};

}  // namespace gpusub

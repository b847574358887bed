// The Lagrangian relaxation of a set cover, by the volume algorithm (Barahona and Anbil, 2000).
//
// Each open item has a price, and an element's reduced cost is its cost less the prices of its items. The steps see
// only a core of each item's few best elements, which is chosen anew as the prices move (Caprara, Fischetti and Toth,
// 1999).
#pragma once
#include <algorithm>
#include <vector>

#include "../../shared/set_system.hpp"

namespace gpusub {

class Multipliers {
 public:
  struct Core {
    std::vector<i32> elements, start, items;  // the open ones
    std::vector<double> reduced;              // at the last step's prices
  };

  Multipliers(const SetSystem& sets, const i64* costs)
      : sets_(sets), costs_(costs), scales_(sets.item_count, 1e300), reduced_(sets.n), is_in_core_(sets.n) {
    for (i32 v = 0; v < sets.n; v++)
      for (i64 e = sets.row_start[v]; e < sets.row_start[v + 1]; e++)
        scales_[sets.row_items[e]] = lesser(scales_[sets.row_items[e]], double(costs[v]) / double(size_of(sets, v)));
    open_all(scales_);
  }

  const Core& core() const { return core_; }
  const std::vector<double>& prices() const { return prices_; }
  const std::vector<double>& trial_prices() const { return trial_; }
  const std::vector<i32>& open_items() const { return open_; }
  bool has_converged() const { return pace_ < kLeastPace; }
  i64 touched() const { return touched_; }

  void open_all(const std::vector<double>& prices) {
    trial_ = prices_ = prices;
    is_open_.assign(prices.size(), 1);
    heading_.assign(prices.size(), 0);
    slope_ = heading_;
    pace_ = kFirstPace;
  }

  // Its items need no more cover.
  void fix(i32 v) {
    for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++)
      is_open_[sets_.row_items[e]] = 0, prices_[sets_.row_items[e]] = trial_[sets_.row_items[e]] = 0;
    pace_ = kFirstPace;
  }

  // Chooses the core, in which those stay that have paid since the last time.
  // Returns the lower bound on the cost of covering the open items.
  double price() {
    double bound = 0;
    for (i32 v = 0; v < sets_.n; v++) {
      double cost = double(costs_[v]);
      for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++) cost -= prices_[sets_.row_items[e]];
      bound += lesser(reduced_[v] = cost, 0.0);
    }
    touched_ += sets_.row_start[sets_.n] + 4 * sets_.n;
    open_.clear();
    auto is_stale = [&](i32 v) { return !is_in_core_[v]; };
    core_.elements.erase(std::remove_if(core_.elements.begin(), core_.elements.end(), is_stale), core_.elements.end());
    for (i32 item = 0; item < sets_.item_count; item++)
      if (is_open_[item]) open_.push_back(item), bound += prices_[item], admit_best_coverers(item);
    core_.start.assign(1, 0), core_.items.clear();
    for (i32 v : core_.elements) {
      is_in_core_[v] = 0;
      for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++)
        if (is_open_[sets_.row_items[e]]) core_.items.push_back(sets_.row_items[e]);
      core_.start.push_back(i32(core_.items.size()));
    }
    core_.reduced.resize(core_.elements.size());
    trial_ = prices_;
    bound_ = try_prices();
    return bound;
  }

  // One step on the core. `known` is the cost of some cover of the open items.
  void step(double known) {
    double length = 0, agreement = 0;
    for (i32 item : open_) {
      heading_[item] += kNews * (slope_[item] - heading_[item]);
      if (prices_[item] > 0 || heading_[item] > 0) length += scales_[item] * heading_[item] * heading_[item];
    }
    const double stride = length > 0 ? pace_ * greater(known - bound_, 0.01 * known) / length : 0;
    for (i32 item : open_) trial_[item] = greater(prices_[item] + stride * scales_[item] * heading_[item], 0.0);
    if (double bound = try_prices(); bound > bound_) {
      for (i32 item : open_) prices_[item] = trial_[item], agreement += scales_[item] * heading_[item] * slope_[item];
      pace_ = lesser(agreement >= 0 ? 1.1 * pace_ : pace_, 2.0);
      bound_ = bound, failures_ = 0;
    } else if (++failures_ % kPatience == 0) {
      pace_ *= 0.66;
    }
  }

 private:
  static constexpr size_t kCoverers = 8;
  static constexpr i32 kPatience = 10;
  static constexpr double kFirstPace = 0.02, kLeastPace = 1e-5, kNews = 0.05;

  void admit_best_coverers(i32 item) {
    i32 best[kCoverers];
    size_t count = 0;
    for (i64 c = sets_.column_start[item]; c < sets_.column_start[item + 1]; c++) {
      const i32 v = sets_.column_elements[c];
      if (count == kCoverers && reduced_[v] >= reduced_[best[count - 1]]) continue;
      size_t place = count < kCoverers ? count++ : count - 1;
      for (; place && reduced_[v] < reduced_[best[place - 1]]; place--) best[place] = best[place - 1];
      best[place] = v;
    }
    for (size_t j = 0; j < count; j++)
      if (!is_in_core_[best[j]]) is_in_core_[best[j]] = 1, core_.elements.push_back(best[j]);
    touched_ += 2 * (sets_.column_start[item + 1] - sets_.column_start[item]) + 16 * count;
  }

  // Returns the core's bound at the trial prices, and sets its slope there.
  double try_prices() {
    double bound = 0;
    for (i32 item : open_) bound += trial_[item], slope_[item] = 1;
    for (size_t j = 0; j < core_.elements.size(); j++) {
      double cost = double(costs_[core_.elements[j]]);
      for (i32 e = core_.start[j]; e < core_.start[j + 1]; e++) cost -= trial_[core_.items[e]];
      if ((core_.reduced[j] = cost) >= 0) continue;
      bound += cost, is_in_core_[core_.elements[j]] = 1;
      for (i32 e = core_.start[j]; e < core_.start[j + 1]; e++) slope_[core_.items[e]]--;
    }
    touched_ += core_.items.size() + 4 * (core_.elements.size() + open_.size());
    return bound;
  }

  const SetSystem sets_;
  const i64* costs_;
  std::vector<double> scales_;  // each item's first price; its steps are in proportion, since costs may differ widely
  std::vector<double> prices_, trial_, heading_, slope_, reduced_;
  std::vector<u8> is_open_, is_in_core_;
  std::vector<i32> open_;
  Core core_;
  double bound_ = 0, pace_ = 0;
  i64 failures_ = 0, touched_ = 0;
};

}  // namespace gpusub

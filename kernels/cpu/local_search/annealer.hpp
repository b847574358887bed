// The local search behind `refine`: the twin of gpusub/backends/pure/annealer.py, which explains it.
// Values and costs stay exact integers. The price and the temperature are doubles, under +, -, * and / alone,
// which give the same bits on every machine.
#pragma once
#include <algorithm>
#include <vector>

#include "../../shared/limits.hpp"
#include "../../shared/philox.hpp"
#include "../objectives/marginals.hpp"
#include "best_subset.hpp"

namespace gpusub {

// Marks each element whose items another covers too, at no more cost and in the same group. Of two equals, the later
// is marked.
inline std::vector<u8> dominated(const SetSystem& sets, const Limits& limits) {
  const i64* costs = limits.costs;
  constexpr i64 kMostRivals = 256;
  std::vector<u8> marks(sets.n);
  auto column_size = [&](i32 item) { return sets.column_start[item + 1] - sets.column_start[item]; };
  for (i32 v = 0; v < sets.n; v++) {
    const i32* row = sets.row_items + sets.row_start[v];
    i64 size = size_of(sets, v);
    if ((marks[v] = size == 0)) continue;
    i32 rarest = row[0];
    for (i64 j = 1; j < size; j++) rarest = column_size(row[j]) < column_size(rarest) ? row[j] : rarest;
    for (i64 c = 0; c < lesser(column_size(rarest), kMostRivals) && !marks[v]; c++) {
      i32 u = sets.column_elements[sets.column_start[rarest] + c];
      if (costs[u] > costs[v] || !in_one_group(limits, u, v) || size_of(sets, u) < size ||
          (costs[u] == costs[v] && size_of(sets, u) == size && u >= v))
        continue;
      i64 shared = 0;
      while (shared < size && covers(sets, u, row[shared])) shared++;
      marks[v] = shared == size;
    }
  }
  return marks;
}

class Annealer {
 public:
  static constexpr size_t kNoiseLevels = 4096;

  Annealer(const SetSystem& sets, const Limits& limits, const std::vector<i32>& start, const double* noise, u64 seed,
           u32 run, bool counts_work)
      : sets_(sets),
        limits_(limits),
        costs_(limits.costs),
        room_(limits.room),
        counts_work_(counts_work),
        noise_(noise, noise + kNoiseLevels),
        seed_(seed),
        run_(run),
        cover_(sets.item_count),
        marginal_(sets.alone, sets.alone + sets.n),
        subset_(sets.n),
        members_(limits.group_count) {
    for (i32 v : start) flip(v);
    keep_as_best();
    touched_ = 0;
  }

  i64 n() const { return sets_.n; }
  const std::vector<i64>& marginals() const { return marginal_; }
  std::vector<u8> best() const { return subset_.best(); }

  // Goes back to the best solution. The candidates must include its elements.
  void restart(std::vector<i32> candidates) {
    for (i32 v : subset_.moves())
      if (subset_.has(v) != subset_.best()[v]) flip(v);
    candidates_ = std::move(candidates);
    next_ = 0;
  }

  // Returns the price as it has been steered.
  double anneal(i64 steps, double temperature, double price, double usual_cost, double stiffness, double steering) {
    u32 words[4] = {};
    goal_ += steps;
    for (i64 first = time_; time_ + (counts_work_ ? touched_ / kTouchesInAStep : 0) < goal_; time_++) {
      if (time_ == first || time_ % 4 == 0) {
        RandomBlock block = philox(seed_, run_, time_ / 4, kRefineBlock);
        words[0] = block.w0, words[1] = block.w1, words[2] = block.w2, words[3] = block.w3;
      }
      if (time_ % kSteerEvery == 0)
        price += steering * (price + temperature / usual_cost) * clamped(double(cost_ - room_) / usual_cost, -1.0, 1.0);
      price = greater(price, 0.0);
      u32 word = words[time_ % 4];
      double slack = temperature * noise_[word % kNoiseLevels];
      auto accepts = [&](i64 gain, i64 extra) {
        double over = double(greater(cost_ + extra - room_, 0LL) - greater(cost_ - room_, 0LL));
        return double(gain) + slack >= price * (double(extra) + stiffness * over) && cost_ + extra < kUnreachable;
      };
      i32 v = candidates_[next_];
      next_ = next_ + 1 < candidates_.size() ? next_ + 1 : 0;
      if (subset_.has(v) ? accepts(-marginal_[v], -costs_[v]) : accepts(marginal_[v], costs_[v]) && !is_shut_out(v)) {
        flip(v);
      } else if (subset_.has(v) || !try_swap(v, word, accepts)) {
        continue;
      }
      if (cost_ <= room_ && value_ >= needed_) keep_as_best();
    }
    return price;
  }

 private:
  static constexpr i64 kSteerEvery = 16, kTouchesInAStep = 8;

  i64 count_in(i32 group) const { return members_[group].size(); }
  bool is_full(i32 group) const { return count_in(group) >= limits_.group_limits[group]; }
  bool is_above_its_least(i32 group) const {
    return limits_.group_least && count_in(group) > limits_.group_least[group];
  }

  bool is_shut_out(i32 v) const {
    if (!limits_.group_of) return false;
    const i32 group = limits_.group_of[v];
    return is_full(group) || (limits_.group_least && spare_ == 0 && count_in(group) >= limits_.group_least[group]);
  }

  // The only coverer of one of v's items; or if v is shut out, any member that makes way for it. -1 if there is none.
  i32 rival_of(i32 v, u32 word) const {
    i64 size = size_of(sets_, v);
    u64 cover = size ? cover_[sets_.row_items[sets_.row_start[v] + below(word, u32(size))]] : 0;
    i32 u = cover_count(cover) == 1 ? only_coverer(cover) : -1;
    if (!is_shut_out(v)) return u;
    const i32 own = limits_.group_of[v], any = word % limits_.group_count;
    auto makes_way = [&](i32 group) { return group == own || (is_above_its_least(group) && !is_full(own)); };
    if (u >= 0 && makes_way(limits_.group_of[u])) return u;
    const std::vector<i32>& members = members_[makes_way(any) ? any : own];
    return members.empty() ? -1 : members[word / kNoiseLevels % members.size()];
  }

  template <class Accepts>
  bool try_swap(i32 v, u32 word, Accepts accepts) {
    const i32* row = sets_.row_items + sets_.row_start[v];
    i64 size = size_of(sets_, v);
    i32 u = rival_of(v, word);
    if (u < 0) return false;
    i64 gain = marginal_[v] - marginal_[u], extra = costs_[v] - costs_[u];
    if (sets_.submodular && !accepts(sets_.alone[v] - marginal_[u], extra)) return false;
    touched_ += size;
    for (i64 j = 0; j < size; j++) gain += cover_[row[j]] == cover_term(u) ? weight_of(sets_, row[j]) : 0;
    if (!accepts(gain, extra)) return false;
    flip(v);
    flip(u);
    // Swaps keep moving chosen elements to just behind the cursor, where no step would try to drop them.
    if (cost_ > room_ && accepts(-marginal_[v], -costs_[v])) flip(v);
    return true;
  }

  void flip(i32 v) {
    bool adding = subset_.flip(v);
    value_ += adding ? marginal_[v] : -marginal_[v];
    cost_ += adding ? costs_[v] : -costs_[v];
    i64 touched = size_of(sets_, v);
    flip_in_tables(sets_, cover_.data(), marginal_.data(), v, adding, [&](i32, bool) { touched++; });
    touched_ += touched;
    if (limits_.group_of) {
      std::vector<i32>& members = members_[limits_.group_of[v]];
      auto place = std::lower_bound(members.begin(), members.end(), v);
      spare_ += !adding && is_above_its_least(limits_.group_of[v]);
      adding ? members.insert(place, v) : members.erase(place);
      spare_ -= adding && is_above_its_least(limits_.group_of[v]);
    }
  }

  void keep_as_best() {
    subset_.keep_as_best();
    if (has_target(limits_)) room_ = cost_ - limits_.cost_unit;
    needed_ = has_target(limits_) ? limits_.needed : value_ + 1;
  }

  const SetSystem sets_;
  const Limits limits_;
  const i64* costs_;
  i64 room_;
  const bool counts_work_;
  const std::vector<double> noise_;
  const u64 seed_;
  const u32 run_;
  std::vector<u64> cover_;
  std::vector<i64> marginal_;
  BestSubset subset_;
  std::vector<i32> candidates_;
  std::vector<std::vector<i32>> members_;  // of each group, in rising order
  size_t next_ = 0;
  i64 spare_ = limits_.spare;
  i64 value_ = 0, cost_ = 0, needed_ = 0, time_ = 0, touched_ = 0, goal_ = 0;
};

}  // namespace gpusub

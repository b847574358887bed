// The rules of EAMC: the twin of gpusub/algorithms/eamc.py.
// The members are in order of size. Each size has one, or the best by value followed by the best by the surrogate.
#pragma once
#include <limits>

#include "population.hpp"

namespace gpusub {

class Eamc final : public PopulationRules {
 public:
  // The search's costs and budget count from `base`.
  Eamc(i64 budget, i64 base, bool has_keys) : whole_budget_(double(budget + base)), base_(base), has_keys_(has_keys) {}

  size_t pick(const std::vector<Member>& members, u32 word) override { return below(word, u32(members.size())); }

  // A higher cost can raise a negative surrogate, and rounding can raise any by a hair.
  bool may_keep(const std::vector<Member>& members, const Member& y) const override {
    const auto [first, end] = of_size(members, y.size);
    return first == end || y.value < 0 || y.value >= members[first].value ||
           surrogate(y) * (1 + 1e-9) >= surrogate(members[end - 1]);
  }

  std::optional<Place> place_for(const std::vector<Member>& members, const Member& y) const override {
    const auto [first, end] = of_size(members, y.size);
    if (first == end) return Place{first, end};
    const Member& rival = members[end - 1];
    const bool wins_by_value = y.value >= members[first].value;
    const bool wins_by_surrogate =
        y.cost == rival.cost && y.cost + base_ > 0 ? y.value >= rival.value : surrogate(y) >= surrogate(rival);
    if (!wins_by_value && !wins_by_surrogate) return std::nullopt;
    return Place{wins_by_value ? first : first + 1, wins_by_surrogate ? end : end - 1};
  }

 private:
  static constexpr i32 kTerms = 18;

  static Place of_size(const std::vector<Member>& members, i64 size) {
    auto is_smaller = [&](const Member& member) { return member.size < size; };
    size_t first = std::partition_point(members.begin(), members.end(), is_smaller) - members.begin(), end = first;
    while (end < members.size() && members[end].size == size) end++;
    return {first, end};
  }

  // 1 - exp(-x) for x up to 1, from its series. The last bit of a library's exponential differs between machines.
  static double share(double x) {
    double series = 1;
#pragma GCC unroll kTerms
    for (i32 k = kTerms; k > 1; k--) series = 1 - x * (1.0 / k) * series;
    return x * series;
  }

  double surrogate(const Member& y) const {
    const double value = has_keys_ ? double_of(y.value) : double(y.value);
    if (y.cost + base_ > 0) return value / share(double(y.cost + base_) / whole_budget_);
    return y.value ? value * std::numeric_limits<double>::infinity() : 0;
  }

  const double whole_budget_;
  const i64 base_;
  const bool has_keys_;  // for values
};

}  // namespace gpusub

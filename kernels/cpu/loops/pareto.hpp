// The rules of GSEMO, SW-GSEMO and POMC: the twin of Front in gpusub/algorithms/gsemo.py.
// Along the members, cost and value both rise strictly.
#pragma once
#include "../../shared/batch.hpp"
#include "population.hpp"

namespace gpusub {

class Pareto final : public PopulationRules {
 public:
  Pareto(const Schedule& schedule, bool sliding) : schedule_(schedule), sliding_(sliding) {}

  size_t pick(const std::vector<Member>& members, u32 word) override {
    size_t first = 0, end = members.size();
    if (sliding_) {
      // budget * (time + 1) / evaluations, kept as a quotient and a remainder, since the product needs 128 bits
      remainder_ += schedule_.budget % schedule_.evaluations;
      target_ += schedule_.budget / schedule_.evaluations + remainder_ / schedule_.evaluations;
      remainder_ %= schedule_.evaluations;
      i64 low = target_ - target_ % schedule_.step, high = low + (low < target_ || remainder_ ? schedule_.step : 0);
      size_t from = count_cheaper(members, low), to = count_cheaper(members, high + 1);
      if (from < to) first = from, end = to;
    }
    return first + below(word, u32(end - first));
  }

  bool may_keep(const std::vector<Member>& members, const Member& y) const override {
    return place_for(members, y).has_value();
  }

  std::optional<Place> place_for(const std::vector<Member>& members, const Member& y) const override {
    size_t first = count_cheaper(members, y.cost), end = first;
    if (first > 0 && members[first - 1].value >= y.value) return std::nullopt;
    if (first < members.size() && members[first].cost == y.cost && members[first].value > y.value) return std::nullopt;
    while (end < members.size() && members[end].value <= y.value) end++;
    return Place{first, end};
  }

 private:
  static size_t count_cheaper(const std::vector<Member>& members, i64 cost) {
    auto is_cheaper = [&](const Member& member) { return member.cost < cost; };
    return std::partition_point(members.begin(), members.end(), is_cheaper) - members.begin();
  }

  const Schedule schedule_;
  const bool sliding_;
  i64 target_ = 0, remainder_ = 0;
};

}  // namespace gpusub

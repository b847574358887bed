// One run that keeps many subsets and mutates one at a time: the twin of gpusub/algorithms/population.py.
#pragma once
#include <algorithm>
#include <optional>

#include "../constraints/constraint.hpp"
#include "offspring_stream.hpp"

namespace gpusub {

struct States {
  Cloned<Objective> objective;
  Cloned<Constraint> constraint;

  void flip(Flips flips) {
    for (i32 v : flips) objective->flip(v), constraint->flip(objective->bits(), v);
  }
};

struct Member {
  i64 cost, value, size;
  std::unique_ptr<States> states;
};

// The members from `first` up to `end` make way for an offspring.
struct Place {
  size_t first, end;
};

// They `pick` a parent, and find a `place_for` an offspring or none. An exact cost can be dear, so it is worked out
// only if they `may_keep` the offspring at its least cost or above.
class PopulationRules {
 public:
  virtual ~PopulationRules() = default;
  virtual size_t pick(const std::vector<Member>& members, u32 word) = 0;
  virtual bool may_keep(const std::vector<Member>& members, const Member& y) const = 0;
  virtual std::optional<Place> place_for(const std::vector<Member>& members, const Member& y) const = 0;
};

struct Findings {
  i64 evaluations;
  std::vector<i64> front;    // (cost, value, journal length) of the best within the budget, by rising cost
  std::vector<i32> journal;  // the flips that lead from each of them to the next
  std::vector<i64> history;  // (evaluations, value) wherever the best value within the budget rose
};

class Population {
 public:
  // Offspring that cost more than `reach` are dropped. The run ends once it holds `stop_at` within the budget.
  Population(std::unique_ptr<PopulationRules> rules, const Mutation& mutation, const VectorLevel& level, u32 run,
             i64 budget, i64 reach, i64 stop_at)
      : rules_(std::move(rules)),
        mutation_(mutation),
        stream_(mutation_, level, run),
        run_(run),
        budget_(budget),
        reach_(reach),
        stop_at_(stop_at) {}
  Population(const Population&) = delete;

  // Before the first step, and in the order of the rules. The states stand at the empty set.
  void add(const Objective& objective, const Constraint& constraint, Flips elements, i64 cost, i64 value) {
    members_.push_back({cost, value, elements.count, std::make_unique<States>(States{objective, constraint})});
    members_.back().states->flip(elements);
    history_ = {0, greater(members_.front().value, value)};
  }

  // Returns whether it could go on.
  bool advance(i64 until) {
    for (; time_ < until && history_.back() < stop_at_; time_++) step();
    return history_.back() < stop_at_;
  }

  Findings findings() const {
    std::vector<const Member*> by_cost;
    for (const Member& member : members_) by_cost.push_back(&member);
    std::stable_sort(by_cost.begin(), by_cost.end(), [](const Member* a, const Member* b) {
      return a->cost != b->cost ? a->cost < b->cost : a->value > b->value;
    });
    Findings found = {time_, {}, {}, history_};
    const Member* last = nullptr;
    auto word_of = [](const Member* member, i64 word) { return member ? member->states->objective->bits()[word] : 0; };
    for (const Member* member : by_cost) {
      if (member->cost > budget_ || (last && member->value <= last->value)) continue;
      for (i64 word = 0; 32 * word < mutation_.n; word++)
        for (u32 bits = word_of(member, word) ^ word_of(last, word); bits; bits &= bits - 1)
          found.journal.push_back(i32(32 * word + lowest_bit(bits)));
      found.front.insert(found.front.end(), {member->cost, member->value, i64(found.journal.size())});
      last = member;
    }
    return found;
  }

 private:
  static constexpr u32 kParentBlock = 0xFFFFFFFE;

  void step() {
    const size_t index = rules_->pick(members_, philox(mutation_.seed, run_, time_, kParentBlock).w0);
    const Member& parent = members_[index];
    Objective& objective = *parent.states->objective;
    Constraint& constraint = *parent.states->constraint;
    const Subset subset = {objective.bits(), parent.cost};
    stream_.seek(time_);
    const Flips flips = stream_.load(time_);
    Member y = {parent.cost, parent.value, parent.size, nullptr};
    if (flips.count || objective.facts.is_function) {
      if (!constraint.groups.allows(subset.bits, flips)) return;
      const Interval range = constraint.cost(subset, flips, reach_);
      if ((y.cost = range.least) > reach_) return;
      y.value = objective.value_after(flips);
      for (i32 v : flips) y.size += 1 - 2 * objective.has(v);
      if (range.is_rough() && !rules_->may_keep(members_, y)) return;
      if (range.is_rough()) y.cost = constraint.exact_cost(subset, flips);
    }
    if (const auto place = rules_->place_for(members_, y)) keep(y, *place, index, flips);
  }

  // A parent that makes way passes its states on.
  void keep(Member& y, Place place, size_t parent, Flips flips) {
    auto& states = members_[parent].states;
    y.states = place.first <= parent && parent < place.end ? std::move(states) : std::make_unique<States>(*states);
    y.states->flip(flips);
    if (y.cost <= budget_ && y.value > history_.back()) history_.insert(history_.end(), {time_ + 1, y.value});
    if (place.end == place.first) members_.emplace(members_.begin() + place.end++);
    members_[place.first] = std::move(y);
    members_.erase(members_.begin() + place.first + 1, members_.begin() + place.end);
  }

  const std::unique_ptr<PopulationRules> rules_;
  const Mutation mutation_;
  OffspringStream stream_;
  const u32 run_;
  const i64 budget_, reach_, stop_at_;
  i64 time_ = 0;
  std::vector<i64> history_;
  std::vector<Member> members_;
};

}  // namespace gpusub

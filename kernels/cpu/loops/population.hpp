// One run that keeps many subsets and mutates one at a time: the twin of gpusub/algorithms/population.py.
#pragma once
#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "../../shared/batch.hpp"
#include "../constraints/chance.hpp"
#include "../simd/window.hpp"
#include "flip_drawer.hpp"

namespace gpusub {

struct Member {
  i64 cost, value, size;
  u32* bits;  // the chosen elements, then the covered items
  Moments moments;
};

// The members from `first` up to `end` make way for an offspring.
struct Place {
  size_t first, end;
};

struct Findings {
  std::vector<i64> front;    // (cost, value, journal length) of the best within the budget, by rising cost
  std::vector<i32> journal;  // the flips that lead from each of them to the next
  std::vector<i64> history;  // (evaluations, value) wherever the best value within the budget rose
};

// The Rules `pick` a parent, and find a `place_for` an offspring or none. Under a chance constraint the exact cost is
// dear, so it is worked out only if they `may_keep` the offspring at its least cost or above.
template <class Rules>
class Population {
 public:
  // Offspring that cost more than `reach` are dropped. Any chance constraint takes the place of the linear costs.
  Population(const SetSystem& sets, const i64* costs, const ChanceCosts* chance, const Mutation& mutation, u32 run,
             i64 spent, i64 budget, i64 reach, const std::vector<i32>& start, Rules rules)
      : sets_(sets),
        costs_(costs),
        chance_(chance),
        mutation_(mutation),
        run_(run),
        budget_(budget),
        reach_(reach),
        chosen_words_((sets.n + 31) / 32),
        words_(chosen_words_ + (sets.item_count + 31) / 32),
        rules_(rules),
        drawer_(mutation),
        flips_(greater<size_t>(mutation.most_flips + 1, start.size())) {
    if (Rules::kKeepsTheEmptySet && !start.empty()) add_first({}, spent);
    add_first(start, spent);
    history_ = {0, greater(members_.front().value, members_.back().value)};
  }

  Population(const Population&) = delete;

  void advance(i64 until) {
    for (; time_ < until; time_++) step();
  }

  Findings findings() const {
    std::vector<Member> by_cost = members_;
    std::stable_sort(by_cost.begin(), by_cost.end(), [](const Member& a, const Member& b) {
      return a.cost != b.cost ? a.cost < b.cost : a.value > b.value;
    });
    Findings found = {{}, {}, history_};
    const Member* last = nullptr;
    for (const Member& member : by_cost) {
      if (member.cost > budget_ || (last && member.value <= last->value)) continue;
      for (i64 word = 0; word < chosen_words_; word++)
        for (u32 bits = member.bits[word] ^ (last ? last->bits[word] : 0); bits; bits &= bits - 1)
          found.journal.push_back(i32(32 * word + lowest_bit(bits)));
      found.front.insert(found.front.end(), {member.cost, member.value, i64(found.journal.size())});
      last = &member;
    }
    return found;
  }

 private:
  static constexpr u32 kParentBlock = 0xFFFFFFFE;

  u32* new_bits() {
    if (spare_.empty()) return storage_.emplace_back(std::make_unique<u32[]>(words_)).get();
    u32* bits = spare_.back();
    spare_.pop_back();
    return bits;
  }

  void add_first(const std::vector<i32>& elements, i64 spent) {
    Member member = {spent, sets_.offset, i64(elements.size()), new_bits(), {}};
    std::copy(elements.begin(), elements.end(), flips_.begin());
    member.value += apply(member.bits, i32(elements.size()));
    for (i32 v : elements) member.cost += costs_[v];
    if (chance_) settle_cost(member);
    members_.push_back(member);
  }

  void settle_cost(Member& member) const {
    const ChanceCosts::Exact exact = chance_->exactly(member.bits);
    member.cost = exact.cost, member.moments = exact.moments;
  }

  bool has_coverer(const u32* chosen, i32 item) const {
    for (i64 c = sets_.column_start[item]; c < sets_.column_start[item + 1]; c++)
      if (bit_at(chosen, sets_.column_elements[c])) return true;
    return false;
  }

  // Turns a member's bits into the offspring's, noting each bit that changes. Returns the change of value.
  i64 apply(u32* chosen, i32 count) {
    u32* covered = chosen + chosen_words_;
    i64 change = 0;
    changed_items_.clear();
    for (i32 j = 0; j < count; j++) toggle_bit(chosen, flips_[j]);
    for (i32 j = 0; j < count; j++) {
      i32 v = flips_[j];
      bool added = bit_at(chosen, v);
      i64 own = linear_of(sets_, v);
      for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++) {
        i32 item = sets_.row_items[e];
        if (bit_at(covered, item) == added || (!added && has_coverer(chosen, item))) continue;
        toggle_bit(covered, item);
        changed_items_.push_back(item);
        own += weight_of(sets_, item);
      }
      change += added ? own : -own;
    }
    return change;
  }

  // It is exact for linear costs.
  i64 least_cost_after(const Member& parent, i32 count) const {
    if (chance_) return chance_->at_least(chance_->after(parent.moments, parent.bits, flips_.data(), count));
    i64 cost = parent.cost;
    for (i32 j = 0; j < count; j++)
      cost = lesser(cost + (bit_at(parent.bits, flips_[j]) ? -costs_[flips_[j]] : costs_[flips_[j]]), kUnreachable);
    return cost;
  }

  void step() {
    const Member parent = members_[rules_.pick(members_, philox(mutation_.seed, run_, time_, kParentBlock).w0)];
    const i32 count = drawer_.draw(run_, time_, flips_.data());
    Member offspring = parent;
    if ((offspring.cost = least_cost_after(parent, count)) > reach_) return;
    for (i32 j = 0; j < count; j++) offspring.size += bit_at(parent.bits, flips_[j]) ? -1 : 1;
    offspring.value += apply(parent.bits, count);
    if (chance_ && rules_.may_keep(members_, offspring)) settle_cost(offspring);
    const auto place = offspring.cost > reach_ ? std::nullopt : rules_.place_for(members_, offspring);
    if (place) std::copy_n(parent.bits, words_, offspring.bits = new_bits());
    for (i32 j = 0; j < count; j++) toggle_bit(parent.bits, flips_[j]);
    for (i32 item : changed_items_) toggle_bit(parent.bits + chosen_words_, item);
    if (place) keep(offspring, *place);
  }

  void keep(const Member& offspring, Place place) {
    for (size_t j = place.first; j < place.end; j++) spare_.push_back(members_[j].bits);
    if (place.end == place.first) members_.emplace(members_.begin() + place.end++);
    members_[place.first] = offspring;
    members_.erase(members_.begin() + place.first + 1, members_.begin() + place.end);
    if (offspring.cost <= budget_ && offspring.value > history_.back())
      history_.insert(history_.end(), {time_ + 1, offspring.value});
  }

  const SetSystem sets_;
  const i64* costs_;
  const ChanceCosts* chance_;
  const Mutation mutation_;
  const u32 run_;
  const i64 budget_, reach_, chosen_words_, words_;
  i64 time_ = 0;
  Rules rules_;
  FlipDrawer drawer_;
  std::vector<i32> flips_, changed_items_;
  std::vector<i64> history_;
  std::vector<Member> members_;
  std::vector<u32*> spare_;
  std::vector<std::unique_ptr<u32[]>> storage_;
};

}  // namespace gpusub

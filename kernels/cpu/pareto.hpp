// One run of GSEMO or SW-GSEMO: the twin of PlainPareto in gpusub/algorithms/gsemo.py.
#pragma once
#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "../shared/batch.hpp"
#include "chance_costs.hpp"
#include "flip_drawer.hpp"
#include "window.hpp"

namespace gpusub {

class Pareto {
 public:
  Pareto(const SetSystem& sets, const i64* costs, const Mutation& mutation, const Schedule& schedule, u32 run,
         i64 spent, bool sliding)
      : sets_(sets),
        costs_(costs),
        mutation_(mutation),
        schedule_(schedule),
        run_(run),
        sliding_(sliding),
        chosen_words_((sets.n + 31) / 32),
        words_(chosen_words_ + (sets.item_count + 31) / 32),
        drawer_(mutation),
        flips_(mutation.most_flips + 1) {
    members_.push_back({spent, sets.offset, new_bits()});
  }

  Pareto(const Pareto&) = delete;

  // Before the first step: these elements replace the empty set.
  void start_at(const std::vector<i32>& elements) {
    flips_.insert(flips_.begin(), elements.begin(), elements.end());
    members_[0].value += apply(members_[0].bits, i32(elements.size()));
    for (i32 v : elements) members_[0].cost += costs_[v];
  }

  // Before the first step and after any start: this takes the place of the linear costs.
  void use_chance(const ChanceCosts& chance) {
    auto exact = (chance_ = &chance)->exactly(members_[0].bits);
    members_[0].cost = exact.cost, members_[0].moments = exact.moments;
  }

  i64 n() const { return sets_.n; }

  void advance(i64 until) {
    for (; time_ < until; time_++) step();
  }

  // (cost, value, journal length) for each member by rising cost, and the flips that lead from each to the next.
  std::pair<std::vector<i64>, std::vector<i32>> front() const {
    std::vector<i64> points;
    std::vector<i32> journal;
    for (size_t j = 0; j < members_.size(); j++) {
      for (i64 word = 0; word < chosen_words_; word++)
        for (u32 bits = members_[j].bits[word] ^ (j ? members_[j - 1].bits[word] : 0); bits; bits &= bits - 1)
          journal.push_back(i32(32 * word + lowest_bit(bits)));
      points.insert(points.end(), {members_[j].cost, members_[j].value, i64(journal.size())});
    }
    return {points, journal};
  }

 private:
  static constexpr u32 kParentBlock = 0xFFFFFFFE;

  struct Member {
    i64 cost, value;
    u32* bits;  // the chosen elements, then the covered items
    Moments moments = {};
  };

  u32* new_bits() {
    if (spare_.empty()) return storage_.emplace_back(std::make_unique<u32[]>(words_)).get();
    u32* bits = spare_.back();
    spare_.pop_back();
    return bits;
  }

  size_t count_cheaper(i64 cost) const {
    auto is_cheaper = [&](const Member& member) { return member.cost < cost; };
    return std::partition_point(members_.begin(), members_.end(), is_cheaper) - members_.begin();
  }

  Member pick_parent() {
    size_t first = 0, end = members_.size();
    if (sliding_) {
      // budget * (time + 1) / evaluations, kept as a quotient and a remainder, since the product needs 128 bits
      remainder_ += schedule_.budget % schedule_.evaluations;
      target_ += schedule_.budget / schedule_.evaluations + remainder_ / schedule_.evaluations;
      remainder_ %= schedule_.evaluations;
      i64 low = target_ - target_ % schedule_.step, high = low + (low < target_ || remainder_ ? schedule_.step : 0);
      size_t from = count_cheaper(low), to = count_cheaper(high + 1);
      if (from < to) first = from, end = to;
    }
    return members_[first + below(philox(mutation_.seed, run_, time_, kParentBlock).w0, u32(end - first))];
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
    const Member parent = pick_parent();
    i32 count = drawer_.draw(run_, time_, flips_.data());
    i64 cost = least_cost_after(parent, count);
    if (cost > schedule_.budget) return;
    i64 value = parent.value + apply(parent.bits, count);
    ChanceCosts::Exact exact = {};
    if (size_t cheaper = chance_ ? count_cheaper(cost) : 0;
        chance_ && !(cheaper && members_[cheaper - 1].value >= value))
      cost = (exact = chance_->exactly(parent.bits)).cost;
    // Along the front, cost and value both rise strictly.
    size_t place = count_cheaper(cost), end = place;
    bool dominated = cost > schedule_.budget || (place > 0 && members_[place - 1].value >= value) ||
                     (place < members_.size() && members_[place].cost == cost && members_[place].value > value);
    u32* bits = dominated ? nullptr : new_bits();
    if (bits) std::copy_n(parent.bits, words_, bits);
    for (i32 j = 0; j < count; j++) toggle_bit(parent.bits, flips_[j]);
    for (i32 item : changed_items_) toggle_bit(parent.bits + chosen_words_, item);
    if (dominated) return;
    for (; end < members_.size() && members_[end].value <= value; end++) spare_.push_back(members_[end].bits);
    if (end == place) members_.emplace(members_.begin() + end++);
    members_[place] = {cost, value, bits, exact.moments};
    members_.erase(members_.begin() + place + 1, members_.begin() + end);
  }

  const SetSystem sets_;
  const i64* costs_;
  const ChanceCosts* chance_ = nullptr;
  const Mutation mutation_;
  const Schedule schedule_;
  const u32 run_;
  const bool sliding_;
  const i64 chosen_words_, words_;
  i64 time_ = 0, target_ = 0, remainder_ = 0;
  FlipDrawer drawer_;
  std::vector<i32> flips_, changed_items_;
  std::vector<Member> members_;
  std::vector<u32*> spare_;
  std::vector<std::unique_ptr<u32[]>> storage_;
};

}  // namespace gpusub

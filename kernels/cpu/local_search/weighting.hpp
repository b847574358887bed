// A local search in which items gain weight while they stay uncovered, for coverage without negative or linear terms.
//
// It keeps within the budget, which with a target lies just below the best cost so far. A step takes a random uncovered
// item and makes the best swap that covers it, however bad. Then one uncovered item's penalty rises. Penalties are
// whole numbers, whose sums in doubles are exact.
#pragma once
#include <cmath>
#include <limits>
#include <vector>

#include "../../shared/limits.hpp"
#include "../../shared/philox.hpp"
#include "../../shared/set_system.hpp"
#include "best_subset.hpp"
#include "member_heap.hpp"

namespace gpusub {

class Weighting {
 public:
  // The start must keep to the limits, and reach the target if there is one; without one, it is trimmed to the budget.
  // A dropped element stays out for up to `tenure` steps. An item's penalty starts at `patience` times its rise.
  Weighting(const SetSystem& sets, const Limits& limits, const std::vector<i32>& start, u64 seed, u32 run, u32 tenure,
            i32 patience)
      : sets_(sets),
        limits_(limits),
        seed_(seed),
        run_(run),
        tenure_(tenure),
        patience_(float(patience)),
        items_(sets.item_count),
        places_(sets.item_count),
        slots_(sets.n + 1 + kSharedSlots, {-kInfinity, 0}),
        barred_until_(sets.n),
        in_group_(limits.group_count),
        subset_(sets.n),
        members_(sets.n) {
    double total = 0;
    for (i32 item = 0; item < sets.item_count; item++) total += double(weight_of(sets, item));
    rise_for_a_weight_ = sets.weights ? 16 * double(sets.item_count) / total : 1;
    slots_[uncovered_slot()].worth = kFarBelow;
    for (i32 v = 0; v < sets.n; v++) slots_[v].cost = double(limits.costs[v]);
    for (i32 item = 0; item < sets.item_count; item++) items_[item].penalty = patience_ * rise_of(item), uncover(item);
    for (i32 v : start) flip(v);
    while (cost_ > limits.room) flip(members_.entries()[0].element);
    keep_as_best();
    settle();
    touched_ = 0;
  }

  std::vector<u8> best() const { return subset_.best(); }

  // Returns false once nothing can be better.
  bool walk(i64 steps) {
    for (goal_ += steps * kTouchesInAStep; touched_ < goal_; time_++) {
      if (room_ < 0 || uncovered_.empty()) return false;
      RandomBlock random = philox(seed_, run_, time_, kRefineBlock);
      cover(uncovered_[below(random.w0, u32(uncovered_.size()))], 1 + below(random.w1, tenure_));
      if (!uncovered_.empty()) raise(uncovered_[below(random.w2, u32(uncovered_.size()))]);
      touched_ += kTouchesForAMove;
      settle();
    }
    return true;
  }

 private:
  static constexpr i32 kNobody = -1, kSharedSlots = 8;
  static constexpr i64 kTouchesInAStep = 6, kTouchesForAMove = 64, kTouchesForAFlip = 8, kNearTheTop = 32;
  static constexpr double kInfinity = std::numeric_limits<double>::infinity(), kFarBelow = -0x1p52;

  // An item counts for the slot of its only coverer, or else for one past the elements that is never worth dropping.
  // So scoring a swap needs no branch. Shared items have several slots, lest each sum wait for the last.
  struct Item {
    float penalty;
    i32 slot, count, coverers;  // those are xored
  };
  struct Slot {
    double worth, cost;  // of dropping a member: minus the penalties of the items that it alone covers
  };
  struct Swap {
    double score;
    i32 dropped;
  };

  i32 uncovered_slot() const { return i32(sets_.n); }
  float rise_of(i32 item) const { return float(std::ceil(rise_for_a_weight_ * double(weight_of(sets_, item)))); }
  double key_of(i32 v) const { return slots_[v].cost > 0 ? -slots_[v].worth / slots_[v].cost : kInfinity; }
  double score_of(i32 slot, double price) const { return slots_[slot].worth + price * slots_[slot].cost; }

  bool is_shut_out(i32 v) const {
    return limits_.group_of && in_group_[limits_.group_of[v]] >= limits_.group_limits[limits_.group_of[v]];
  }

  bool fits(i32 v) const { return !is_shut_out(v) && cost_ + limits_.costs[v] <= room_; }

  // Calls visit(slot) as each of v's items is credited to its slot. Returns the penalties of those that are uncovered.
  template <class Visit>
  double as_if_added(i32 v, Visit visit) {
    const i32 *row = sets_.row_items + sets_.row_start[v], *end = row + size_of(sets_, v);
    Slot* slots = slots_.data();
    const Item* items = items_.data();
    for (const i32* item = row; item < end; item++)
      slots[items[*item].slot].worth += items[*item].penalty, visit(items[*item].slot);
    const double gain = slots[uncovered_slot()].worth - kFarBelow;
    for (const i32* item = row; item < end; item++) slots[items[*item].slot].worth -= items[*item].penalty;
    touched_ += end - row + 4;
    return gain;
  }

  // Looks only at the members near the top, which are among the weakest.
  Swap swap_in_group(i32 v, double price) {
    const i64 count = lesser(i64(members_.entries().size()), kNearTheTop);
    Swap swap = {-kInfinity, kNobody};
    for (i64 j = 0; j < count; j++)
      if (i32 u = members_.entries()[j].element; in_one_group(limits_, u, v) && score_of(u, price) > swap.score)
        swap = {score_of(u, price), u};
    touched_ += count;
    return swap;
  }

  // What bringing v in gains, if a unit of cost has this price. The member to drop is found only on demand.
  template <bool kNamesTheDropped>
  Swap best_swap(i32 v, double price) {
    const bool needs_a_place = is_shut_out(v);
    // At that price the member on top is worth just its cost.
    Swap swap = needs_a_place ? swap_in_group(v, price) : Swap{0, fits(v) ? kNobody : members_.entries()[0].element};
    const double gain = as_if_added(v, [&](i32 slot) {
      if (!kNamesTheDropped)
        swap.score = greater(swap.score, score_of(slot, price));
      else if (slot < sets_.n && score_of(slot, price) > swap.score &&
               (!needs_a_place || in_one_group(limits_, slot, v)))
        swap = {score_of(slot, price), slot};
    });
    return {swap.score + gain - price * slots_[v].cost, swap.dropped};
  }

  void cover(i32 item, i64 tenure) {
    const double top = members_.entries().empty() ? 0 : members_.entries()[0].key, price = top < kInfinity ? top : 0;
    i32 added = kNobody;
    double best = -kInfinity;
    for (i64 c = sets_.column_start[item]; c < sets_.column_start[item + 1]; c++) {
      i32 v = sets_.column_elements[c];
      if (barred_until_[v] > time_ || limits_.costs[v] > room_) continue;
      double score = (is_shut_out(v) ? best_swap<true>(v, price) : best_swap<false>(v, price)).score;
      if (score > best || (score == best && added != kNobody && barred_until_[v] < barred_until_[added]))
        best = score, added = v;
    }
    if (added == kNobody) return;
    auto drop = [&](i32 u) { flip(u), barred_until_[u] = time_ + 1 + tenure; };
    if (!fits(added)) drop(best_swap<true>(added, price).dropped);
    flip(added);
    while (cost_ > room_) drop(weakest_but(added));
  }

  i32 weakest_but(i32 v) const {
    const auto& heap = members_.entries();
    return heap[heap[0].element != v ? 0 : heap.size() > 2 && heap[2] < heap[1] ? 2 : 1].element;
  }

  // Now and then all penalties fall halfway back, so that they never drift far from the true weights.
  void raise(i32 raised) {
    items_[raised].penalty += rise_of(raised);
    if (++rises_ < patience_ * double(sets_.item_count)) return;
    rises_ = 0;
    for (i32 item = 0; item < sets_.item_count; item++) {
      Item& own = items_[item];
      float lower = std::floor((own.penalty + patience_ * rise_of(item)) / 2);
      if (own.count == 1) credit(own.slot, double(own.penalty) - lower);
      own.penalty = lower;
    }
  }

  void credit(i32 v, double worth) { slots_[v].worth += worth, members_.set_key(v, key_of(v)); }

  void uncover(i32 item) {
    items_[item].slot = uncovered_slot();
    places_[item] = i32(uncovered_.size());
    uncovered_.push_back(item);
  }

  void flip(i32 v) {
    const i32 change = subset_.flip(v) ? 1 : -1;
    if (change < 0) members_.erase(v);
    slots_[v].worth = 0;
    for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++) {
      const i32 item = sets_.row_items[e];
      Item& own = items_[item];
      const i32 others = own.count - (change < 0), other = change < 0 ? own.coverers ^ v : own.coverers;
      own.count += change, own.coverers ^= v;
      if (others == 1) {
        credit(other, change * double(own.penalty));
        own.slot = change < 0 ? other : uncovered_slot() + 1 + item % kSharedSlots;
      } else if (others == 0) {
        value_ += change * weight_of(sets_, item);
        if (change < 0) {
          uncover(item);
          continue;
        }
        slots_[own.slot = v].worth -= own.penalty;
        places_[uncovered_[places_[item]] = uncovered_.back()] = places_[item];
        uncovered_.pop_back();
      }
    }
    if (change > 0) members_.insert({key_of(v), time_, v});
    if (limits_.group_of) in_group_[limits_.group_of[v]] += change;
    cost_ += change * limits_.costs[v];
    touched_ += kTouchesForAFlip * size_of(sets_, v);
  }

  void settle() {
    while (room_ >= 0 && (cost_ > room_ || value_ >= needed_))
      cost_ > room_ ? flip(members_.entries()[0].element) : keep_as_best();
  }

  void keep_as_best() {
    subset_.keep_as_best();
    room_ = has_target(limits_) ? cost_ - limits_.cost_unit : limits_.room;
    needed_ = has_target(limits_) ? limits_.needed : value_ + 1;
  }

  const SetSystem sets_;
  const Limits limits_;
  const u64 seed_;
  const u32 run_, tenure_;
  const float patience_;
  double rise_for_a_weight_, rises_ = 0;
  std::vector<Item> items_;
  std::vector<i32> uncovered_, places_;
  std::vector<Slot> slots_;
  std::vector<i64> barred_until_, in_group_;
  BestSubset subset_;
  MemberHeap members_;  // by what they alone cover for their cost
  i64 room_ = -1, value_ = 0, cost_ = 0, needed_ = 0, time_ = 0, touched_ = 0, goal_ = 0;
};

}  // namespace gpusub

// What every lazy greedy keeps: a heap of offers by gain for cost, the limits that are left, and the picks.
#pragma once
#include <algorithm>
#include <utility>
#include <vector>

#include "../../shared/limits.hpp"

namespace gpusub {

class Offers {
 public:
  // For each pick: the element, its gain, and the evaluations so far.
  const std::vector<i64>& picks() const { return picks_; }

 protected:
  struct Offer {
    i64 gain, cost;
    i32 element, round;
  };

  Offers(i64 n, const Limits& limits)
      : costs_(limits.costs),
        group_of_(limits.group_of),
        cheapest_(*std::min_element(costs_, costs_ + n)),
        room_(limits.room),
        needed_(limits.needed),
        places_(limits.group_limits, limits.group_limits + limits.group_count) {}

  static std::pair<u64, u64> full_product(u64 a, u64 b) {
    u64 middle = (a >> 32) * u32(b) + (u64(u32(a)) * u32(b) >> 32), other = u64(u32(a)) * (b >> 32) + u32(middle);
    return {(a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32), a * b};
  }

  // Ratios are compared exactly, and the lowest index wins a tie.
  static bool ranks_below(const Offer& a, const Offer& b) {
    if (a.cost == b.cost && a.cost > 0) return a.gain < b.gain + (a.element > b.element);
    auto left = full_product(a.gain, b.cost), right = full_product(b.gain, a.cost);
    return left != right ? left < right : a.element > b.element;
  }

  // The standard heap can neither replace its top in one pass nor pick a child without a branch.
  void sink(size_t place, const Offer offer) {
    Offer* heap = heap_.data();
    for (size_t child, size = heap_.size(); (child = 2 * place + 1) < size; place = child) {
      if (child + 1 < size) child += ranks_below(heap[child], heap[child + 1]);
      if (!ranks_below(offer, heap[child])) break;
      heap[place] = heap[child];
    }
    heap[place] = offer;
  }

  void drop_top() {
    Offer last = heap_.back();
    heap_.pop_back();
    if (!heap_.empty()) sink(0, last);
  }

  bool fits(i32 v, i64 cost) const { return cost <= room_ && (!group_of_ || places_[group_of_[v]] > 0); }

  void make_heap() {
    for (size_t place = heap_.size() / 2; place-- > 0;) sink(place, heap_[place]);
  }

  // Returns false, with an empty heap, when nothing more fits or the target is reached.
  bool note_pick(const Offer& offer, i64 gain) {
    if (needed_ < kUnreachable) needed_ -= gain;
    if (group_of_) places_[group_of_[offer.element]]--;
    room_ -= offer.cost;
    round_++;
    picks_.insert(picks_.end(), {offer.element, gain, evaluations_});
    if (room_ >= cheapest_ && needed_ > 0) return true;
    heap_.clear();
    return false;
  }

  const i64* costs_;
  const i32* group_of_;
  const i64 cheapest_;
  i64 room_, needed_, evaluations_ = 0;
  i32 round_ = 0;
  std::vector<i64> places_;  // that each group has left
  std::vector<Offer> heap_;
  std::vector<i64> picks_;
};

}  // namespace gpusub

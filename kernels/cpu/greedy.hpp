// Lazy greedy by gain for cost: the twin of PlainGreedy in gpusub/algorithms/greedy.py.
#pragma once
#include <algorithm>
#include <utility>
#include <vector>

#include "../shared/set_system.hpp"

namespace gpusub {

class Greedy {
 public:
  Greedy(const SetSystem& sets, const i64* costs, i64 room)
      : sets_(sets), costs_(costs), room_(room), covered_(sets.item_count), chosen_(sets.n) {
    score_all();
  }

  // Makes up to `count` more picks. Returns false when no element both fits and gains.
  bool advance(i64 count) {
    while (count > 0 && !heap_.empty()) {
      std::pop_heap(heap_.begin(), heap_.end(), RanksBelow());
      Offer offer = heap_.back();
      heap_.pop_back();
      if (offer.cost > room_) continue;
      if (offer.round == round_) {
        take(offer);
        count--;
      } else if (score(offer.element)) {
        std::push_heap(heap_.begin(), heap_.end(), RanksBelow());
      }
    }
    return !heap_.empty();
  }

  // For each pick: the element, its gain, and the evaluations so far.
  const std::vector<i64>& picks() const { return picks_; }

 private:
  struct Offer {
    i64 gain, cost;
    i32 element, round;
  };

  static std::pair<u64, u64> full_product(u64 a, u64 b) {
    u64 middle = (a >> 32) * u32(b) + (u64(u32(a)) * u32(b) >> 32), other = u64(u32(a)) * (b >> 32) + u32(middle);
    return {(a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32), a * b};
  }

  // Ratios are compared exactly, and the lowest index wins a tie.
  struct RanksBelow {
    bool operator()(const Offer& a, const Offer& b) const {
      if (a.cost == b.cost && a.cost > 0) return a.gain != b.gain ? a.gain < b.gain : a.element > b.element;
      auto left = full_product(a.gain, b.cost), right = full_product(b.gain, a.cost);
      return left != right ? left < right : a.element > b.element;
    }
  };

  // Appends the element's offer if it gains anything.
  bool score(i32 v) {
    i64 gain = linear_of(sets_, v);
    for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++)
      gain += covered_[sets_.row_items[e]] ? 0 : weight_of(sets_, sets_.row_items[e]);
    evaluations_++;
    if (gain > 0) heap_.push_back({gain, costs_[v], v, round_});
    return gain > 0;
  }

  void score_all() {
    heap_.clear();
    for (i32 v = 0; v < sets_.n; v++)
      if (!chosen_[v] && costs_[v] <= room_) score(v);
    std::make_heap(heap_.begin(), heap_.end(), RanksBelow());
  }

  void take(const Offer& offer) {
    for (i64 e = sets_.row_start[offer.element]; e < sets_.row_start[offer.element + 1]; e++)
      covered_[sets_.row_items[e]] = 1;
    chosen_[offer.element] = 1;
    room_ -= offer.cost;
    round_++;
    picks_.insert(picks_.end(), {offer.element, offer.gain, evaluations_});
    if (!sets_.submodular) score_all();  // gains may have grown, so old offers bound nothing
  }

  const SetSystem sets_;
  const i64* costs_;
  i64 room_, evaluations_ = 0;
  i32 round_ = 0;
  std::vector<u8> covered_, chosen_;
  std::vector<Offer> heap_;
  std::vector<i64> picks_;
};

}  // namespace gpusub

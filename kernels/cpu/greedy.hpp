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
      : sets_(sets),
        costs_(costs),
        cheapest_(*std::min_element(costs, costs + sets.n)),
        room_(room),
        covered_(sets.item_count),
        chosen_(sets.n) {
    score_all();
  }

  // Makes up to `count` more picks. Returns false when no element both fits and gains.
  bool advance(i64 count) {
    while (count > 0 && !heap_.empty()) {
      Offer offer = heap_[0];
      bool fits = offer.cost <= room_, is_fresh = offer.round == round_;
      if (fits && !is_fresh && (offer = scored(offer.element)).gain > 0) {
        sink(0, offer);
        continue;
      }
      drop_top();
      if (fits && is_fresh) take(offer), count--;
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

  Offer scored(i32 v) {
    i64 gain = sets_.alone[v];
    if (round_ > 0)
      for (i64 e = sets_.row_start[v], end = sets_.row_start[v + 1]; e < end; e++)
        gain -= covered_[sets_.row_items[e]] * weight_of(sets_, sets_.row_items[e]);
    evaluations_++;
    return {gain, costs_[v], v, round_};
  }

  void score_all() {
    heap_.clear();
    heap_.reserve(sets_.n);
    for (i32 v = 0; v < sets_.n; v++) {
      if (chosen_[v] || costs_[v] > room_) continue;
      if (Offer offer = scored(v); offer.gain > 0) heap_.push_back(offer);
    }
    for (size_t place = heap_.size() / 2; place-- > 0;) sink(place, heap_[place]);
  }

  void take(const Offer& offer) {
    for (i64 e = sets_.row_start[offer.element]; e < sets_.row_start[offer.element + 1]; e++)
      covered_[sets_.row_items[e]] = 1;
    chosen_[offer.element] = 1;
    room_ -= offer.cost;
    round_++;
    picks_.insert(picks_.end(), {offer.element, offer.gain, evaluations_});
    if (room_ < cheapest_) return heap_.clear();
    if (!sets_.submodular) score_all();  // gains may have grown, so old offers bound nothing
  }

  const SetSystem sets_;
  const i64* costs_;
  const i64 cheapest_;
  i64 room_, evaluations_ = 0;
  i32 round_ = 0;
  std::vector<u8> covered_, chosen_;
  std::vector<Offer> heap_;
  std::vector<i64> picks_;
};

}  // namespace gpusub

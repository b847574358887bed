// Lazy greedy by gain for cost: the twin of PlainGreedy in gpusub/algorithms/plain_greedy.py.
#pragma once
#include <algorithm>
#include <utility>
#include <vector>

#include "../../shared/set_system.hpp"
#include "offers.hpp"

namespace gpusub {

class Greedy : public Offers {
 public:
  Greedy(const SetSystem& sets, const Limits& limits)
      : Offers(sets.n, limits), sets_(sets), covered_(sets.item_count), chosen_(sets.n) {
    if (needed_ > 0) score_all();
    if (!sets.submodular && !group_of_ && !has_target(limits)) start_tracking();
  }

  // Makes up to `count` more picks. Returns false when no element both fits and gains, or the target is reached.
  bool advance(i64 count) {
    while (count > 0 && !heap_.empty()) {
      Offer offer = heap_[0];
      bool is_fitting = fits(offer.element, offer.cost), is_fresh = offer.round == round_;
      if (is_tracking())
        is_fitting = is_fresh = is_fitting && !chosen_[offer.element] && offer.gain == gains_[offer.element];
      if (is_fitting && !is_fresh && (offer = scored(offer.element)).gain > 0) {
        sink(0, offer);
        continue;
      }
      drop_top();
      if (is_fitting && is_fresh) take(offer), count--;
    }
    return !heap_.empty();
  }

 private:
  i64 gain_of(i32 v) const {
    i64 gain = sets_.alone[v];
    if (round_ > 0)
      for (i64 e = sets_.row_start[v], end = sets_.row_start[v + 1]; e < end; e++)
        gain -= covered_[sets_.row_items[e]] * weight_of(sets_, sets_.row_items[e]);
    return gain;
  }

  // What goes beyond a target counts for nothing.
  Offer scored(i32 v) {
    evaluations_++;
    return {lesser(gain_of(v), needed_), costs_[v], v, round_};
  }

  void score_all() {
    heap_.clear();
    heap_.reserve(sets_.n);
    for (i32 v = 0; v < sets_.n; v++) {
      if (chosen_[v] || !fits(v, costs_[v])) continue;
      if (Offer offer = scored(v); offer.gain > 0) heap_.push_back(offer);
    }
    make_heap();
  }

  // With negative weights, every pick would score all elements again. Tracking the gains gives the same picks.
  bool is_tracking() const { return !gains_.empty(); }

  void start_tracking() {
    gains_.assign(sets_.alone, sets_.alone + sets_.n);
    for (i32 v = 0; v < sets_.n; v++) fitting_.push_back(v);
    std::sort(fitting_.begin(), fitting_.end(), [&](i32 u, i32 v) { return costs_[u] < costs_[v]; });
    unchosen_fitting_ = sets_.n;
  }

  void offer_anew(i32 item) {
    for (i64 c = sets_.column_start[item]; c < sets_.column_start[item + 1]; c++) {
      i32 u = sets_.column_elements[c];
      if ((gains_[u] -= weight_of(sets_, item)) <= 0 || chosen_[u]) continue;
      heap_.push_back({gains_[u], costs_[u], u, round_});
      std::push_heap(heap_.begin(), heap_.end(), ranks_below);
    }
  }

  // Those that scoring all again would make after a pick.
  void count_evaluations() {
    for (unchosen_fitting_--; costs_[fitting_.back()] > room_; fitting_.pop_back())
      unchosen_fitting_ -= !chosen_[fitting_.back()];
    evaluations_ += unchosen_fitting_;
  }

  void take(const Offer& offer) {
    i64 gain = offer.gain < needed_ ? offer.gain : gain_of(offer.element);
    chosen_[offer.element] = 1;
    for (i64 e = sets_.row_start[offer.element]; e < sets_.row_start[offer.element + 1]; e++)
      if (!std::exchange(covered_[sets_.row_items[e]], 1) && is_tracking()) offer_anew(sets_.row_items[e]);
    if (!note_pick(offer, gain)) return;
    if (is_tracking()) return count_evaluations();
    if (!sets_.submodular) score_all();  // gains may have grown, so old offers bound nothing
  }

  const SetSystem sets_;
  i64 unchosen_fitting_ = 0;
  std::vector<u8> covered_, chosen_;
  std::vector<i64> gains_;
  std::vector<i32> fitting_;  // by rising cost
};

}  // namespace gpusub

// Lazy greedy on a tracker: the twin of PlainGreedy in gpusub/algorithms/plain_greedy.py.
// Where the tracker has rough ceilings, only an offer that still leads with a fresh one is scored exactly.
#pragma once
#include "../objectives/objective.hpp"
#include "offers.hpp"

namespace gpusub {

class TrackedGreedy : public Offers {
 public:
  // The tracker knows element j of the limits as rows[j].
  TrackedGreedy(Tracker& tracker, std::vector<i32> rows, const Limits& limits)
      : Offers(rows.size(), limits), tracker_(tracker), rows_(std::move(rows)), is_exact_(rows_.size()) {
    for (i32 v = 0; v < i32(rows_.size()) && needed_ > 0; v++)
      if (fits(v, costs_[v]))
        if (Offer offer = scored(v, false); offer.gain > 0) heap_.push_back(offer);
    make_heap();
  }

  // Makes up to `count` more picks. Returns false when no element both fits and gains, or the target is reached.
  bool advance(i64 count) {
    while (count > 0 && !heap_.empty()) {
      Offer offer = heap_[0];
      bool is_fitting = fits(offer.element, offer.cost), is_fresh = offer.round == round_;
      bool is_final = is_fresh && is_exact_[offer.element];
      if (is_fitting && !is_final && (offer = scored(offer.element, is_fresh)).gain > 0) {
        sink(0, offer);
        continue;
      }
      drop_top();
      if (!is_fitting || !is_final) continue;
      i64 before = tracker_.value();
      tracker_.flip(rows_[offer.element]);
      note_pick(offer, tracker_.value() - before), count--;
    }
    return !heap_.empty();
  }

 private:
  Offer scored(i32 v, bool exactly) {
    evaluations_++;
    is_exact_[v] = exactly || !tracker_.has_rough_ceilings();
    i64 value = exactly ? tracker_.value_after(&rows_[v], 1) : tracker_.ceiling_with(rows_[v]);
    return {lesser(value - tracker_.value(), needed_), costs_[v], v, round_};
  }

  Tracker& tracker_;
  const std::vector<i32> rows_;
  std::vector<u8> is_exact_;
};

}  // namespace gpusub

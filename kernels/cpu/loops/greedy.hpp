// Greedy by gain for cost: the twin of gpusub/algorithms/plain_greedy.py.
// An offer is never below the truth. The one that leads is made a stage more exact, until it leads with the truth.
#pragma once
#include <limits>

#include "../constraints/constraint.hpp"
#include "offers.hpp"

namespace gpusub {

class Greedy {
 public:
  struct Aim {
    i64 budget, target;
    bool takes_losses;  // with equal costs, to put all the elements in order
  };

  // The states stand at the empty set, which has this value and cost.
  Greedy(const Objective& objective, const Constraint& constraint, const Aim& aim, i64 value, i64 cost)
      : objective_(objective),
        constraint_(constraint),
        aim_(aim),
        is_function_(objective.facts.is_function),
        is_linear_(constraint.is_linear()),
        follows_rises_(!objective.facts.is_submodular && objective.tells_rises() && is_linear_),
        is_lazy_(objective.facts.is_submodular || follows_rises_),
        scored_stage_(objective.is_rough() ? kRoughlyScored : kScored),
        value_(value),
        cost_(cost),
        offers_(is_function_),
        latest_(is_function_ || follows_rises_ ? objective.n() : 0),
        waiting_(is_function_) {
    const i64* added = constraint.prices.least_added;
    cheapest_ = *std::min_element(added, added + objective.n()) - constraint.prices.tolerance;
    if (value < aim.target) score_all(), find_best_single();
  }

  // Returns false when no element both fits and gains, or the target is reached.
  bool pick() {
    for (;;) {
      while (!waiting_.heap.empty() &&
             (offers_.heap.empty() || !offers_.ranks_below(waiting_.heap[0], offers_.heap[0])))
        price(waiting_.pop());
      if (offers_.heap.empty()) return false;
      Offer offer = offers_.heap[0];
      const bool stands = offer.stage >= fresh_ || still_stands(offer);
      if (stands && offer.stage == fresh_ + kScored) return take(offers_.pop());
      if (stands && is_worth_taking(offer = refined(offer)))
        offers_.sink(0, offer);
      else if (offers_.pop(); !is_linear_)
        set_aside_.push_back(offer);
    }
  }

  std::vector<i64> picks;        // for each: the element, the value and the cost with it, and the evaluations so far
  std::vector<i64> best_single;  // the first three of those, if any element gains

 private:
  // An offer's stage is `fresh_` plus one of these, or lower if it dates from before the last pick.
  enum Stage { kRoughlyPriced, kPriced, kRoughlyScored, kScored, kStages };

  Subset subset() const { return {objective_->bits(), cost_}; }
  bool is_worth_taking(const Offer& offer) const { return offer.gain > 0 || aim_.takes_losses; }

  // The least by which v raises the cost, or kUnreachable where it does not fit. `is_exact` may come back false.
  i64 extra_cost(i32 v, bool& is_exact) {
    if (!constraint_->groups.has_place_for(v)) return kUnreachable;
    const Interval cost = constraint_->cost(subset(), {&v, 1}, aim_.budget);
    is_exact = !cost.is_rough();
    return cost.least > aim_.budget ? kUnreachable : cost.least - cost_;
  }

  // What goes beyond a target counts for nothing.
  i64 gain_with(i32 v, bool exactly) {
    const i64 value = exactly ? objective_->value_after({&v, 1}) : objective_->ceiling_with(v);
    const i64 capped = lesser(value, aim_.target),
              gain = is_function_ ? key_of(double_of(capped) - double_of(value_)) : capped - value_;
    if (!latest_.empty()) latest_[v] = is_function_ ? value : gain;
    evaluations_++;
    return gain;
  }

  Offer refined(Offer offer) {
    const i32 v = offer.element;
    if (offer.stage == fresh_ + kRoughlyPriced)
      return {offer.gain, priced(v, constraint_->exact_cost(subset(), {&v, 1}) - cost_), v, fresh_ + kPriced};
    const bool exactly = offer.stage == fresh_ + kRoughlyScored;
    return {gain_with(v, exactly), offer.cost, v, fresh_ + (exactly ? kScored : scored_stage_)};
  }

  // A cost function may fall, which ranks like no cost at all.
  i64 priced(i32 v, i64 extra) {
    if (!is_linear_) extras_[v] = extra;
    return greater(extra, 0LL);
  }

  // For an old offer under linear costs.
  bool still_stands(const Offer& offer) const {
    const i32 v = offer.element;
    if (follows_rises_ && (offer.gain != latest_[v] || objective_->has(v))) return false;
    return cost_ + offer.cost <= aim_.budget && constraint_->groups.has_place_for(v);
  }

  void price(Offer offer) {
    bool is_exact;
    const i64 extra = extra_cost(offer.element, is_exact);
    if (extra == kUnreachable) return set_aside_.push_back(offer);
    offers_.push(
        {offer.gain, priced(offer.element, extra), offer.element, fresh_ + (is_exact ? kPriced : kRoughlyPriced)});
  }

  void score_all() {
    offers_.heap.clear();
    unscored_.clear();
    for (i32 v = 0; v < objective_->n(); v++)
      if (!objective_->has(v)) score(v);
    offers_.put_in_order();
  }

  void score(i32 v) {
    bool is_exact;
    i64 extra = extra_cost(v, is_exact);
    if (extra == kUnreachable) return is_linear_ ? void() : unscored_.push_back(v);
    if (!is_exact) extra = constraint_->exact_cost(subset(), {&v, 1}) - cost_;
    const Offer offer = {gain_with(v, false), priced(v, extra), v, fresh_ + scored_stage_};
    if (is_worth_taking(offer))
      offers_.heap.push_back(offer);
    else if (is_lazy_ && !is_linear_)
      set_aside_.push_back(offer);
  }

  i64 cost_with(const Offer& offer) const { return cost_ + (is_linear_ ? offer.cost : extras_[offer.element]); }

  void find_best_single() {
    for (const Offer& offer : offers_.heap) {
      const i32 v = offer.element;
      i64 value = is_function_ ? latest_[v] : value_ + offer.gain;
      auto leads = [&] { return best_single.empty() || value > best_single[1] - (v < best_single[0]); };
      if (!is_function_ && (value == aim_.target || (scored_stage_ != kScored && leads())))
        value = objective_->value_after({&v, 1});
      if (value > value_ && leads()) best_single = {v, value, cost_with(offer)};
    }
  }

  bool take(const Offer& offer) {
    const i32 v = offer.element;
    if (follows_rises_)
      objective_->for_each_rise(v, [&](i32 u, i64 rise) {
        const Offer raised = {latest_[u] += rise, constraint_->prices.least_added[u], u, 0};
        if (is_worth_taking(raised)) offers_.push(raised);
      });
    objective_->flip(v), constraint_->flip(objective_->bits(), v);
    value_ = is_function_ ? latest_[v] : objective_->value(), cost_ = cost_with(offer);
    picks.insert(picks.end(), {v, value_, cost_, evaluations_});
    if (value_ >= aim_.target || cost_ + cheapest_ > aim_.budget)
      return offers_.heap.clear(), waiting_.heap.clear(), false;
    fresh_ += kStages;
    if (!is_lazy_)
      score_all();
    else if (!is_linear_)
      void_the_prices();
    else if (scored_stage_ != kScored && objective_->facts.slack)
      allow_for_rounding();
    return true;
  }

  bool is_from_the_last_round(const Offer& offer) const { return offer.stage >= fresh_ - kStages + kRoughlyScored; }

  // Or the picks would depend on which old gains are rough and which are exact.
  void allow_for_rounding() {
    for (size_t place = 0; place < offers_.heap.size(); place++)
      if (is_from_the_last_round(offers_.heap[place]))
        offers_.heap[place].gain += objective_->facts.slack, offers_.lift(place);
  }

  // Every offer waits at the least that it can cost, with room for what rounding may add to its gain.
  void void_the_prices() {
    const Constraint::Prices& prices = constraint_->prices;
    for (std::vector<Offer>* offers : {&offers_.heap, &set_aside_}) {
      for (Offer offer : *offers) {
        if (is_from_the_last_round(offer)) offer.gain = with_slack(offer.gain);
        offer.cost = greater(prices.least_added[offer.element] - prices.tolerance, 0LL), offer.stage = 0;
        if (offer.gain > 0) waiting_.push(offer);
      }
      offers->clear();
    }
    for (i32 v : std::exchange(unscored_, {})) score(v);
    offers_.put_in_order();
  }

  i64 with_slack(i64 gain) const {
    if (!is_function_) return gain + objective_->facts.slack;
    return key_of(double_of(gain) + 1e-12 * (std::fabs(double_of(value_)) + std::fabs(double_of(gain))));
  }

  Cloned<Objective> objective_;
  Cloned<Constraint> constraint_;
  const Aim aim_;
  const bool is_function_, is_linear_, follows_rises_, is_lazy_;
  const Stage scored_stage_;
  i64 value_, cost_, cheapest_, evaluations_ = 0;
  i32 fresh_ = kStages;
  Offers offers_;
  std::vector<i64> latest_;  // a function's value with each element; or, while following rises, the gain that counts
  // These serve costs that are not linear.
  Offers waiting_;
  std::vector<Offer> set_aside_;  // until the next pick
  std::vector<i32> unscored_;     // since they have never fitted
  std::vector<i64> extras_ = std::vector<i64>(is_linear_ ? 0 : objective_->n());
};

}  // namespace gpusub

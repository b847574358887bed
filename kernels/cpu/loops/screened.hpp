// A single parent's objective, with a ceiling on what each flip can gain. Both kinds keep the hints true.
#pragma once
#include "../objectives/marginals.hpp"
#include "../objectives/objective.hpp"
#include "../objectives/scorer.hpp"
#include "../simd/hints.hpp"

namespace gpusub {

// A set system, whose marginals are exact at all times. The main job runs on this, and pays for no virtual call.
class Marginals {
 public:
  static constexpr bool kScoringWrites = false;

  Marginals(const Batch& batch, const Run& run, const Objective&) : sets_(batch.sets), run_(run) {
    std::copy_n(sets_.alone, sets_.n, run.marginal);
  }

  Ceiling ceiling_of(i32 v, bool removing) const { return gpusub::ceiling_of(sets_, run_, v, removing); }

  // The offspring's value, or anything lower than what is needed if it falls short.
  i64 value_after(Flips flips, i64 value, i64 needed, const Hints&) {
    const i64 change = scorer_.change_if_promising(sets_, run_, flips.elements, i32(flips.count), needed - value);
    return change == kLowest ? kLowest : value + change;
  }

  // The parent's bits already show the flip. Calls changed(u) for each other element whose marginal changes.
  template <class Changed>
  void flip(i32 v, const Hints& given, Changed changed) {
    const Run run = run_;  // copies, which no store can alias
    const Hints hints = given;
    auto refresh = [&](i32 u, bool is_chosen) {
      if (is_chosen)
        hints.pack(u, true, ceiling_of(u, true));
      else
        hints.set_gain(u, hints.field(run.marginal[u]));
      changed(u);
    };
    auto prefetch_hint = [&](i32 u) { prefetch(hints.words + u); };
    flip_in_tables(sets_, run.cover, run.marginal, v, bit_at(run.parent, v), refresh, prefetch_hint);
  }

  void prefetch_flips(const i32* flips, i64 count) const {
    if (count > 1)
      prefetch(sets_.row_start + flips[1]), prefetch(sets_.alone + flips[1]), prefetch(run_.costs + flips[1]);
    if (count > 0) prefetch(sets_.row_items + sets_.row_start[flips[0]]);
  }

  i64 best_shift(i64 shift) const { return shift; }

 private:
  const SetSystem sets_;
  const Run run_;
  Scorer scorer_;
};

// Any state. Keeping every gain true would take a pass over the whole objective for each change of parent. So where it
// is submodular, an old gain serves as a ceiling until a removal loses something, and is worked out anew when in doubt.
class OldGains {
 public:
  static constexpr bool kScoringWrites = true;

  OldGains(const Batch&, const Run&, const Objective& state)
      : state_(state),
        facts_(state.facts),
        has_ceilings_(facts_.has_ceilings()),
        is_rough_(state.is_rough()),
        gains_(state.n(), {kUnknown, 0}) {}

  Ceiling ceiling_of(i32 v, bool removing) const {
    const i64 gain = !removing ? gains_[v].gain : facts_.least_gains ? -facts_.least_gains[v] : kUnknown;
    return {gain + facts_.slack, kUnknown};
  }

  i64 value_after(Flips flips, i64 value, i64 needed, const Hints& hints) {
    const bool adds_one = flips.count == 1 && !state_->has(*flips.elements);
    if (!has_ceilings_ || flips.count > kMostSummed || (needed <= value && !adds_one))
      return state_->value_after(flips);
    i64 excess = value - needed;
    for (i32 v : flips) excess += ceiling_of(v, state_->has(v)).gain;
    for (i32 v : flips) {
      if (excess < 0) return kLowest;
      if (gains_[v].parent == parent_ || state_->has(v)) continue;
      excess -= gains_[v].gain;
      excess += remember(v, state_->ceiling_with(v) - value);
      hints.set_gain(v, hints.field(ceiling_of(v, false).gain));
    }
    if (excess < 0) return kLowest;
    return adds_one && !is_rough_ ? value + gains_[*flips.elements].gain : state_->value_after(flips);
  }

  template <class Changed>
  void flip(i32 v, const Hints& hints, Changed) {
    const i64 before = state_->value();
    state_->flip(v);
    parent_++;
    if (!has_ceilings_) return;
    const i64 change = state_->value() - before;
    if (state_->has(v)) return void(usual_gain_ = change);
    if (!facts_.least_gains || facts_.slack || -change > facts_.least_gains[v]) forget(hints);
    remember(v, -change);
  }

  void prefetch_flips(const i32*, i64) const {}

  // Gains shrink a lot as the subset grows, and the hints have few bits.
  i64 best_shift(i64 shift) const { return usual_gain_ > 0 ? greater(highest_bit(usual_gain_) - kUsualBit, 0) : shift; }

 private:
  static constexpr i64 kUnknown = 1LL << 60, kMostSummed = 6;  // so many gains cannot overflow
  static constexpr i32 kUsualBit = 6;

  struct Gain {
    i64 gain, parent;
  };

  i64 remember(i32 v, i64 gain) {
    if (gains_[v].gain == kUnknown) known_.push_back(v);
    if (parent_ == 1) usual_gain_ = greater(usual_gain_, gain);
    gains_[v] = {gain, parent_};
    return gain;
  }

  void forget(const Hints& hints) {
    for (i32 u : known_) {
      gains_[u].gain = kUnknown;
      if (!state_->has(u)) hints.set_gain(u, kFieldHigh);
    }
    known_.clear();
  }

  Cloned<Objective> state_;
  const Objective::Facts facts_;
  const bool has_ceilings_, is_rough_;
  std::vector<Gain> gains_;
  std::vector<i32> known_;
  i64 parent_ = 1, usual_gain_ = 0;
};

}  // namespace gpusub

// One thread's means to draw, screen and score the offspring of a single parent. F is one of screened.hpp.
#pragma once
#include <unordered_map>

#include "../constraints/constraint.hpp"
#include "offspring_stream.hpp"
#include "screened.hpp"

namespace gpusub {

template <class F>
class Evaluator {
 public:
  Evaluator(const Batch& batch, const Run& run, const VectorLevel& level, const Objective& state,
            const Constraint& costs, const Hints& scale)
      : stream(batch.mutation, level, run.number),
        objective(batch, run, state),
        constraint(costs),
        hints(scale),
        parent_(run.parent),
        n_(batch.mutation.n),
        words_(n_ + 1),
        is_shut_out_(costs.groups ? n_ : 0) {
    hints.has_ceilings = state.facts.has_ceilings();
    hints.has_groups = bool(costs.groups), hints.words = words_.data();
    hints.least_added = costs.prices.least_added, hints.most_saved = costs.prices.most_saved;
    rescale(hints.has_ceilings ? scale.value_shift : Hints::kNoCeilings);
  }

  // For another thread, while the parent stays as it is. They share the hints where neither writes to them.
  Evaluator(const Evaluator& other)
      : stream(other.stream),
        objective(other.objective),
        constraint(other.constraint),
        hints(other.hints),
        parent_(other.parent_),
        n_(other.n_),
        is_shut_out_(other.is_shut_out_) {
    if (F::kScoringWrites || hints.has_groups) hints.words = (words_ = other.words_).data();
  }

  void rescale(i64 value_shift) {
    hints.value_shift = value_shift;
    for (i32 v = 0; v < n_; v++) repack(v);
  }

  Screen screen(const Progress& parent, i64 bound) const {
    return hints.within(bound - parent.cost + constraint->prices.tolerance);
  }

  // As Constraint::cost, and out of reach if a group would be overfull.
  Interval cost_after(const Progress& parent, Flips flips, i64 limit) {
    if (constraint->groups.allows(parent_, flips)) return constraint->cost({parent_, parent.cost}, flips, limit);
    for (i32 v : flips)
      if (!bit_at(parent_, v) && !constraint->groups.has_place_for(v)) shut_out(v);
    return {kUnreachable, kUnreachable};
  }

  i64 value_after(const Progress& parent, Flips flips, i64 needed) {
    return objective.value_after(flips, parent.value, needed, hints);
  }

  template <class Changed>
  void flip(i32 v, Changed changed) {
    toggle_bit(parent_, v);
    objective.flip(v, hints, changed);
    constraint->flip(parent_, v);
    repack(v);
    if (hints.has_groups && !bit_at(parent_, v))
      let_in(shut_out_[constraint->groups.group_of(v)]), let_in(shut_out_[GroupCounts::kNoSpare]);
  }

  OffspringStream stream;
  F objective;
  Cloned<Constraint> constraint;
  Hints hints;

 private:
  void repack(i32 v) { hints.pack(v, bit_at(parent_, v), objective.ceiling_of(v, bit_at(parent_, v))); }

  // The screen then stops it, until a removal may have made a place. Doing so for the whole group could take long.
  void shut_out(i32 v) {
    hints.set_gain(v, kFieldLow);
    if (!std::exchange(is_shut_out_[v], 1)) shut_out_[constraint->groups.obstacle_for(v)].push_back(v);
  }

  void let_in(std::vector<i32>& elements) {
    for (i32 v : elements) repack(v), is_shut_out_[v] = 0;
    elements.clear();
  }

  u32* const parent_;
  const i64 n_;
  std::vector<u32> words_;
  std::vector<u8> is_shut_out_;
  std::unordered_map<i32, std::vector<i32>> shut_out_;  // by their obstacle
};

}  // namespace gpusub

// The cost is the value of another state: a built-in objective, or the user's own function.
#pragma once
#include "constraint.hpp"
#include "cost_grid.hpp"

namespace gpusub {

class CostFunction : public Constraint {
 public:
  CostFunction(const Prices& prices, const Objective& state, const ValueScale& scale, const CostGrid& grid)
      : Constraint(prices), state_(state), scale_(scale), grid_(grid) {}

  Constraint* clone() const override { return new CostFunction(*this); }

  double number_after(const Subset&, Flips flips) override {
    const i64 value = state_->value_after(flips);
    return state_->facts.is_function ? double_of(value) : number_on(scale_, value);
  }

 private:
  Interval bounds(const Subset& parent, Flips flips) override {
    const i64 cost = cost_on(grid_, number_after(parent, flips));
    return {cost, cost};
  }

  void follow(const u32*, i32 v) override { state_->flip(v); }

  Cloned<Objective> state_;
  const ValueScale scale_;
  const CostGrid grid_;
};

}  // namespace gpusub

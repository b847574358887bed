// The cost is the value of another state: a built-in objective, or the user's own function.
#pragma once
#include "constraint.hpp"
#include "cost_grid.hpp"

namespace gpusub {

class CostFunction : public Constraint {
 public:
  // From an objective's integers to the user's numbers: see `user_scale` in gpusub/model/fixed_point.py.
  struct Scale {
    i64 whole;
    double numerator, denominator;
  };

  CostFunction(const Prices& prices, const Objective& state, const Scale& scale, const CostGrid& grid)
      : Constraint(prices), state_(state), scale_(scale), grid_(grid) {}

  Constraint* clone() const override { return new CostFunction(*this); }

 private:
  Interval bounds(const Subset&, Flips flips) override {
    const i64 value = state_->value_after(flips);
    const double number = state_->facts.is_function ? double_of(value)
                          : scale_.whole            ? double(value * scale_.whole)
                                                    : double(value) * scale_.numerator / scale_.denominator;
    const i64 cost = cost_on(grid_, number);
    return {cost, cost};
  }

  void follow(const u32*, i32 v) override { state_->flip(v); }

  Cloned<Objective> state_;
  const Scale scale_;
  const CostGrid grid_;
};

}  // namespace gpusub

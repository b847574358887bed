// Costs under a chance constraint. The exact cost adds up a whole subset in order. An offspring's flips alone give it
// to about ten digits, which settles nearly every comparison.
#pragma once
#include <algorithm>
#include <vector>

#include "../simd/window.hpp"
#include "constraint.hpp"
#include "cost_grid.hpp"

namespace gpusub {

struct Moments {
  double mean = 0, variance = 0;

  void add(const Moments& other, double sign) { mean += sign * other.mean, variance += sign * other.variance; }
  void add(const Chance& chance, i32 row, double sign = 1) { add({chance.means[row], chance.variances[row]}, sign); }
  double cost(const Chance& chance) const { return mean + chance.a * std::sqrt(variance); }
};

// In the user's numbers. The members and the flips are among all elements, and in rising order.
inline double cost_after(const Chance& chance, const i32* members, i64 count, const std::vector<i32>& flips) {
  Moments sums;
  i64 next = 0;
  for (i32 v : flips) {
    for (; next < count && members[next] < v; next++) sums.add(chance, members[next]);
    if (next < count && members[next] == v)
      next++;
    else
      sums.add(chance, v);
  }
  for (; next < count; next++) sums.add(chance, members[next]);
  return sums.cost(chance);
}

class ChanceConstraint : public Constraint {
 public:
  // At the empty set.
  ChanceConstraint(const Prices& prices, const Chance& chance, i64 most_flips) : Constraint(prices), chance_(chance) {
    const double most = double(chance.grid.base) + double(chance.grid.most);
    auto look_at = [&](i32 row) {
      sums_never_round_ &= is_coarse(chance.means[row]) && is_coarse(chance.variances[row]);
    };
    for (i64 v = 0; v < chance.n; v++) {
      Moments own = in_units({chance.means[chance.rows[v]], chance.variances[chance.rows[v]]});
      terms_->push_back({lesser(own.mean, 2 * most), lesser(own.variance, 4 * most * most)});
      look_at(chance.rows[v]);
    }
    std::for_each_n(chance.included, chance.included_count, look_at);
    // Each addition errs by a part in 10^16 of sums that are at most a few budgets, wherever the result fits.
    const double error = 2e-15 * double(chance.n + chance.included_count + most_flips + kFlipsBetweenSums);
    mean_error_ = error * most + 2, variance_error_ = error * most * most;
    add_up(std::vector<u32>((chance.n + 31) / 32).data());
  }

  Constraint* clone() const override { return new ChanceConstraint(*this); }

  // Coarse terms often put a cost right on a bound, but they can be added in any order.
  double number_after(const Subset& parent, Flips flips) final {
    if (!sums_never_round_) return sums_in_order(parent.bits, flips).cost(chance_);
    Moments sums = sums_;
    for (i32 v : flips) sums.add(chance_, chance_.rows[v], bit_at(parent.bits, v) ? -1 : 1);
    return sums.cost(chance_);
  }

  i64 exact_cost(const Subset& parent, Flips flips) override {
    return cost_on(chance_.grid, number_after(parent, flips));
  }

  i64 settled_cost(const Subset& subset) override {
    if (flips_since_sums_) add_up(subset.bits);
    return cost_on(chance_.grid, sums_.cost(chance_));
  }

 private:
  static constexpr i64 kFlipsBetweenSums = 1024;  // that a subset may take before its moments are added up afresh

  // Any 2^31 of these add up without rounding.
  static bool is_coarse(double term) { return term < 0x1p14 && term * 0x1p8 == std::rint(term * 0x1p8); }

  Interval bounds(const Subset& parent, Flips flips) override {
    Moments moments = moments_;
    for (i32 v : flips) moments.add((*terms_)[v], 1 - 2 * i32(bit_at(parent.bits, v)));
    return {bound(moments, -1), bound(moments, 1)};
  }

  void follow(const u32* bits, i32 v) override {
    const double sign = bit_at(bits, v) ? 1 : -1;
    moments_.add((*terms_)[v], sign), sums_.add(chance_, chance_.rows[v], sign);
    if (++flips_since_sums_ > kFlipsBetweenSums) add_up(bits);
  }

  void add_up(const u32* bits) { moments_ = in_units(sums_ = sums_in_order(bits, {})), flips_since_sums_ = 0; }

  Moments sums_in_order(const u32* parent, Flips flips) const {
    std::vector<i32> sorted(flips.begin(), flips.end());
    std::sort(sorted.begin(), sorted.end());
    auto flip = sorted.begin();
    const i32 *included = chance_.included, *end = included + chance_.included_count;
    Moments sums;
    for (i64 word = 0; 32 * word < chance_.n; word++) {
      u32 bits = parent[word];
      for (; flip != sorted.end() && *flip >> 5 == word; ++flip) bits ^= bit_mask(*flip);
      for (; bits; bits &= bits - 1) {
        const i32 row = chance_.rows[32 * word + lowest_bit(bits)];
        while (included != end && *included < row) sums.add(chance_, *included++);
        sums.add(chance_, row);
      }
    }
    while (included != end) sums.add(chance_, *included++);
    return sums;
  }

  Moments in_units(const Moments& own) const {
    auto scaled = [&](double x) { return times_ten_to(chance_.grid, x / chance_.grid.divisor, chance_.grid.places); };
    const double deviation = scaled(chance_.a * std::sqrt(own.variance));
    return {scaled(own.mean), deviation * deviation};
  }

  i64 bound(const Moments& moments, double side) const {
    const double deviation = std::sqrt(greater(moments.variance + side * variance_error_, 0.0));
    return greater(i64(lesser(moments.mean + deviation + side * mean_error_, 0x1p61)) - chance_.grid.base, 0LL);
  }

  const Chance chance_;
  std::shared_ptr<std::vector<Moments>> terms_ = std::make_shared<std::vector<Moments>>();
  bool sums_never_round_ = true;
  double mean_error_, variance_error_;
  Moments moments_;  // in a search's units, where the variance includes the factor; the terms are in those too
  Moments sums_;     // in the user's numbers; unless all terms are coarse, their last digits drift
  i64 flips_since_sums_ = 0;
};

}  // namespace gpusub

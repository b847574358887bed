// Costs under a chance constraint. The exact cost adds up a whole subset in order. An offspring's flips alone give it
// to about ten digits, which settles nearly every comparison.
#pragma once
#include <algorithm>
#include <vector>

#include "../simd/window.hpp"
#include "cost_grid.hpp"

namespace gpusub {

struct Moments {
  double mean = 0, variance = 0;

  void add(const Chance& chance, i32 row) { mean += chance.means[row], variance += chance.variances[row]; }
  Moments operator+(const Moments& other) const { return {mean + other.mean, variance + other.variance}; }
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

class ChanceCosts {
 public:
  static constexpr i64 kFlipsBetweenSums = 1024;  // that a parent may take before its moments are added up afresh

  struct Exact {
    i64 cost;
    Moments moments;  // in a search's units, where the variance includes the factor
    Moments sums;     // in the user's numbers
  };

  ChanceCosts(const Chance& chance, i64 most_flips) : chance_(chance), terms_(chance.n) {
    const double most = double(chance.base) + double(chance.ceiling);
    auto look_at = [&](i32 row) {
      sums_never_round_ &= is_coarse(chance.means[row]) && is_coarse(chance.variances[row]);
    };
    for (i64 v = 0; v < chance.n; v++) {
      Moments own = in_units({chance.means[chance.rows[v]], chance.variances[chance.rows[v]]});
      terms_[v] = {lesser(own.mean, 2 * most), lesser(own.variance, 4 * most * most)};
      look_at(chance.rows[v]);
    }
    std::for_each_n(chance.included, chance.included_count, look_at);
    // Each addition errs by a part in 10^16 of sums that are at most a few budgets, wherever the result fits.
    const double error = 2e-15 * double(chance.n + chance.included_count + most_flips + kFlipsBetweenSums);
    mean_error_ = error * most + 2, variance_error_ = error * most * most;
  }

  // What flipping v adds to the moments.
  Moments change(const u32* parent, i32 v) const {
    const double sign = 1 - 2 * i32(bit_at(parent, v));
    return {sign * terms_[v].mean, sign * terms_[v].variance};
  }

  Moments after(Moments moments, const u32* parent, const i32* flips, i32 count) const {
    for (i32 j = 0; j < count; j++) moments = moments + change(parent, flips[j]);
    return moments;
  }

  i64 at_least(const Moments& moments) const { return bound(moments, -1); }
  i64 at_most(const Moments& moments) const { return bound(moments, 1); }

  Exact exactly(const u32* parent, const i32* flips = nullptr, i32 count = 0) const {
    std::vector<i32> sorted(flips, flips + count);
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
    return {cost_of(sums), in_units(sums), sums};
  }

  // The user's own sums after these flips. Unless all terms are coarse, their last digits drift.
  Moments sums_after(Moments sums, const u32* parent, const i32* flips, i32 count) const {
    for (i32 j = 0; j < count; j++) {
      const double sign = 1 - 2 * i32(bit_at(parent, flips[j]));
      sums = sums +
             Moments{sign * chance_.means[chance_.rows[flips[j]]], sign * chance_.variances[chance_.rows[flips[j]]]};
    }
    return sums;
  }

  // Exact. Coarse terms often put a cost right on a bound, but they can be added in any order.
  i64 cost_after(const Moments& sums, const u32* parent, const i32* flips, i32 count) const {
    return sums_never_round_ ? cost_of(sums_after(sums, parent, flips, count)) : exactly(parent, flips, count).cost;
  }

 private:
  // Any 2^31 of these add up without rounding.
  static bool is_coarse(double term) { return term < 0x1p14 && term * 0x1p8 == std::rint(term * 0x1p8); }

  i64 cost_of(const Moments& sums) const {
    return lesser(units_of(chance_.grid, sums.cost(chance_)) - chance_.base, chance_.ceiling);
  }

  Moments in_units(const Moments& own) const {
    auto scaled = [&](double x) { return times_ten_to(chance_.grid, x / chance_.grid.divisor, chance_.grid.places); };
    const double deviation = scaled(chance_.a * std::sqrt(own.variance));
    return {scaled(own.mean), deviation * deviation};
  }

  i64 bound(const Moments& moments, double side) const {
    const double deviation = std::sqrt(greater(moments.variance + side * variance_error_, 0.0));
    return greater(i64(lesser(moments.mean + deviation + side * mean_error_, 0x1p61)) - chance_.base, 0LL);
  }

  const Chance chance_;
  std::vector<Moments> terms_;
  bool sums_never_round_ = true;
  double mean_error_, variance_error_;
};

}  // namespace gpusub

// Between a search's units and the user's numbers: the twin of gpusub/model/fixed_point.py.
#pragma once
#include <cmath>

#include "../../shared/chance.hpp"

namespace gpusub {

inline double times_ten_to(const CostGrid& grid, double x, i64 exponent) {
  auto power = [&](i64 k) { return grid.powers[clamped<i64>(k, 0, 308)]; };
  return x * power(exponent) / power(-exponent) * power(exponent - 308) / power(-exponent - 308);
}

// Exact for a cost within float noise of a short decimal, and rounded up otherwise.
inline i64 units_of(const CostGrid& grid, double cost) {
  constexpr i64 kDecimalDigits = 13;
  constexpr double kFloatNoise = 6e-16;
  auto whole_power = [&](i64 k) { return i64(grid.powers[clamped<i64>(k, 0, 18)]); };
  const double x = lesser(cost / grid.divisor, grid.ceiling);
  const bool is_whole = x == std::rint(x) && x <= 0x1p53;
  const i64 exponent = is_whole ? 0 : i64(std::floor(std::log10(x))) - (kDecimalDigits - 1);
  const double scaled = times_ten_to(grid, x, -exponent), digits = std::rint(scaled);
  const i64 up = i64(digits) * whole_power(exponent + grid.places), down = whole_power(-exponent - grid.places);
  const bool is_short = std::fabs(scaled - digits) <= scaled * kFloatNoise && up % down == 0;
  return greater<i64>(is_short ? up / down : i64(std::ceil(times_ten_to(grid, x, grid.places))), cost > 0);
}

inline i64 cost_on(const CostGrid& grid, double cost) { return lesser(units_of(grid, cost) - grid.base, grid.most); }

inline double number_on(const CostGrid& grid, i64 units) {
  const double sum = double(units + grid.base);
  return (u64(grid.places) <= 308 ? sum / grid.powers[grid.places] : times_ten_to(grid, sum, -grid.places)) *
         grid.divisor;
}

inline double number_on(const ValueScale& scale, i64 value) {
  return scale.whole ? double(value * scale.whole) : double(value) * scale.numerator / scale.denominator;
}

}  // namespace gpusub

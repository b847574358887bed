// The thresholds of gpusub/model/flip_counts.py, quickly enough for a rate that changes in every generation.
#pragma once
#include <cmath>
#include <vector>

#include "../../shared/mutation.hpp"

namespace gpusub {

constexpr i32 kThresholdPadding = 5;

// Empty where doubles leave a threshold in doubt, so any others are the same on every machine.
inline std::vector<i32> binomial_thresholds(i64 n, double rate, bool plus) {
  constexpr double kRoundingError = 4e-6;  // in a threshold, from each term and each unit of the first one's logarithm
  const double log_of_none = double(n) * std::log1p(-rate);
  if (!(log_of_none > -600) || rate < 1e-20 || n < 2) return {};
  const double scale = 0x1p31 / (plus ? -std::expm1(log_of_none) : 1);
  double term = std::exp(log_of_none), total = plus ? 0 : term;
  std::vector<i32> thresholds;
  for (i64 k = 0; k < n; k++) {
    const double level = total * scale, whole = std::rint(level);
    if (0.5 - std::fabs(level - whole) < kRoundingError * (2 + double(k) - log_of_none)) return {};
    if (whole >= 0x1p31) break;
    thresholds.push_back(i32(whole) - 1);
    total += term *= double(n - k) * rate / (double(k + 1) * (1 - rate));
  }
  thresholds.resize(thresholds.size() + kThresholdPadding, 0x7FFFFFFF);
  return thresholds;
}

}  // namespace gpusub

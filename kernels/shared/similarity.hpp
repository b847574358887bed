// The similarity of two rows of features, as an integer: the twin of gpusub/model/similarity.py.
#pragma once
#include "rounding.hpp"

namespace gpusub {

enum Metric { kEuclidean, kCosine, kManhattan, kHamming };

constexpr i32 kLanes = 8;  // the width of a row is a multiple of this
constexpr double kFullSimilarity = 1e12;

// The order of the additions is part of the definition.
template <class Term>
GPUSUB_INLINE double sum_in_lanes(const double* a, const double* b, i64 width, Term term) {
  double sums[kLanes] = {};
  for (i64 first = 0; first < width; first += kLanes) {
    for (i32 j = 0; j < kLanes; j++) sums[j] += term(a[first + j], b[first + j]);
  }
  return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

GPUSUB_INLINE double distance(const double* a, const double* b, i64 width, i64 metric) {
  if (metric == kManhattan) return sum_in_lanes(a, b, width, [](double x, double y) { return fabs(x - y); });
  if (metric == kHamming) return sum_in_lanes(a, b, width, [](double x, double y) { return x != y ? 1.0 : 0.0; });
  return sqrt(sum_in_lanes(a, b, width, [](double x, double y) { return times(x - y, x - y); }));
}

GPUSUB_INLINE double dot_product(const double* a, const double* b, i64 width) {
  return sum_in_lanes(a, b, width, [](double x, double y) { return times(x, y); });
}

// The similarity as a double, and of either sign. For the cosine, the rows have length 1.
GPUSUB_INLINE double closeness(const double* a, const double* b, i64 width, i64 metric) {
  return metric == kCosine ? dot_product(a, b, width) : 1 / (1 + distance(a, b, width, metric));
}

GPUSUB_INLINE i64 similarity(const double* a, const double* b, i64 width, i64 metric) {
  if (metric != kCosine) return nearest_whole(kFullSimilarity / (1 + distance(a, b, width, metric)));
  return nearest_whole(times(kFullSimilarity, greater(dot_product(a, b, width), 0.0)));
}

}  // namespace gpusub

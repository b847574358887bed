// A chance constraint, as gpusub/model/chance.py defines it.
#pragma once
#include "portability.hpp"

namespace gpusub {

// See gpusub/model/fixed_point.py.
struct CostGrid {
  i64 places;
  double divisor, ceiling;
  const double* powers;  // of ten, from 0 to 308
  i64 base, most;        // a search's costs count from the one, and end at the other
};

// From an objective's integers to the user's numbers: see `user_scale` there.
struct ValueScale {
  i64 whole;
  double numerator, denominator;
};

struct Chance {
  const double* means;  // of all elements
  const double* variances;
  double a;
  i64 n;
  const i32* rows;  // where each of the search's n elements stands among all, in rising order
  const i32* included;
  i64 included_count;
  CostGrid grid;
};

}  // namespace gpusub

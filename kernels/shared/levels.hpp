// A table of integers that are not negative, with a row for each element: see gpusub/model/levels.py.
#pragma once
#include "similarity.hpp"

namespace gpusub {

// Exactly one of `dense`, `row_start` and `features` is not null.
struct Levels {
  i64 n, columns;
  const i64* dense;
  const i64* row_start;
  const i32* row_columns;
  const i64* row_levels;
  const i64* column_start;  // a column's entries are in order of falling level
  const i32* column_rows;
  const i64* column_levels;
  const double* features;  // a level is the similarity of two of their rows
  i64 width, metric;
  i64 first_column;   // among the features; 0 where the columns are the rows again
  const u16* sketch;  // (n, columns): no level is above its entry << sketch_shift, unless that is kOffTheScale
  i64 sketch_shift;
};

constexpr u16 kOffTheScale = 0xFFFF;

// A level in the units of a sketch.
GPUSUB_INLINE u16 entry_above(i64 shift, i64 level) { return u16(lesser<i64>(-(-level >> shift), kOffTheScale)); }
GPUSUB_INLINE u16 entry_below(i64 shift, i64 level) { return u16(lesser<i64>(level >> shift, kOffTheScale - 1)); }

GPUSUB_INLINE const double* features_of(const Levels& levels, i64 row) { return levels.features + row * levels.width; }

GPUSUB_INLINE i64 level_of_pair(const Levels& levels, i64 v, i64 column) {
  return similarity(features_of(levels, v), features_of(levels, levels.first_column + column), levels.width,
                    levels.metric);
}

// Of a table that is not sparse.
GPUSUB_INLINE i64 level_at(const Levels& levels, i64 v, i64 column) {
  return levels.dense ? levels.dense[v * levels.columns + column] : level_of_pair(levels, v, column);
}

}  // namespace gpusub

// A feature-based function: each column of the table is worth a concave function of its total over the chosen rows.
#pragma once
#include "../simd/vector_level.hpp"
#include "objective.hpp"

namespace gpusub {

class Totals : public Objective {
 public:
  Totals(const Levels& levels, const Concave& concave, const RowLoops& loops)
      : Objective(levels.n),
        levels_(levels),
        concave_(concave),
        loops_(loops),
        totals_(levels.columns),
        worths_(levels.columns) {}

  Objective* clone() const override { return new Totals(*this); }

  // The totals become the offspring's for a moment, but for an addition at the end.
  i64 value_after(Flips flips) override {
    if (flips.count == 0) return value_;
    const i32 last = flips.end()[-1];
    const Flips shifted = {flips.elements, flips.count - !has(last)};
    i64 value = value_;
    for (i32 v : shifted) value += shift(v, has(v) ? -1 : 1);
    value = !has(last) ? with_row(last, value) : levels_.dense ? worth_of_all() : value;
    for (i32 v : shifted) shift(v, has(v) ? 1 : -1);
    return value;
  }

 private:
  i64 follow(i32 v, bool added) override {
    const i64 change = shift(v, added ? 1 : -1);
    return levels_.dense ? worth_of_all() - value_ : change;
  }

  // Returns the change of value in a sparse table. A dense one is scored afresh, all columns side by side.
  i64 shift(i32 v, i64 sign) {
    i64 change = 0;
    if (levels_.dense) {
      const i64 *row = levels_.dense + v * levels_.columns, negate = sign >> 1;
      i64* totals = totals_.data();
      for (i64 j = 0, count = levels_.columns; j < count; j++) totals[j] += (row[j] ^ negate) - negate;
      return change;
    }
    for (i64 e = levels_.row_start[v]; e < levels_.row_start[v + 1]; e++) {
      const i32 column = levels_.row_columns[e];
      change -= worths_[column];
      change += worths_[column] = worth_of(concave_, column, totals_[column] += sign * levels_.row_levels[e]);
    }
    return change;
  }

  i64 with_row(i32 v, i64 value) const {
    if (levels_.dense)
      return loops_.worth_with(concave_, totals_.data(), levels_.dense + v * levels_.columns, levels_.columns);
    for (i64 e = levels_.row_start[v]; e < levels_.row_start[v + 1]; e++) {
      const i32 column = levels_.row_columns[e];
      value += worth_of(concave_, column, totals_[column] + levels_.row_levels[e]) - worths_[column];
    }
    return value;
  }

  i64 worth_of_all() const { return loops_.worth_with(concave_, totals_.data(), worths_.data(), levels_.columns); }

  const Levels levels_;
  const Concave concave_;
  const RowLoops& loops_;
  std::vector<i64> totals_;
  std::vector<i64> worths_;  // all 0 for a dense table
};

}  // namespace gpusub

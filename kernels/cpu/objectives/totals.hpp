// A feature-based function: each column of the table is worth a concave function of its total over the chosen rows.
#pragma once
#include "objective.hpp"

namespace gpusub {

class Totals : public Tracker {
 public:
  Totals(const Levels& levels, const Concave& concave, const RowLoops& loops)
      : Tracker(levels, loops),
        concave_(concave),
        totals_(levels.columns),
        worths_(levels.dense ? 0 : levels.columns) {}

  Tracker* copy() const override { return new Totals(*this); }

  void flip(i32 v) override {
    value_ = value_after(&v, 1);
    shift(v, chosen_[v] ? -1 : 1);
    chosen_[v] ^= 1;
  }

  // The totals become the offspring's for a moment, but for an addition at the end.
  i64 value_after(const i32* flips, i64 count) override {
    if (count == 0) return value_;
    const i32 last = flips[count - 1];
    const i64 shifted = count - !chosen_[last];
    i64 value = value_;
    for (i64 j = 0; j < shifted; j++) value += shift(flips[j], chosen_[flips[j]] ? -1 : 1);
    if (shifted < count)
      value = with_row(last, value);
    else if (levels_.dense)
      value = worth_of_all();
    for (i64 j = shifted; j-- > 0;) shift(flips[j], chosen_[flips[j]] ? 1 : -1);
    return value;
  }

  void swaps(i32 v, const i32* members, i64 count, i64* values) override {
    for (i64 j = 0; j < count; j++) {
      const i32 flips[2] = {members[j], v};
      values[j] = value_after(flips, 2);
    }
    values[count] = value_after(&v, 1);
  }

 private:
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

  i64 worth_of_all() const {
    i64 value = 0;
    for (i64 column = 0; column < levels_.columns; column++) value += worth_of(concave_, column, totals_[column]);
    return value;
  }

  const Concave concave_;
  std::vector<i64> totals_, worths_;
};

}  // namespace gpusub

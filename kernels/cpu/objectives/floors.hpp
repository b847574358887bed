// Finds the entries of a row that are above a floor for each column, whichever way the table is stored.
#pragma once
#include <numeric>
#include <vector>

#include "../simd/vector_level.hpp"

namespace gpusub {

struct Floors {
  std::vector<i64> exact;
  std::vector<u16> sketched;  // rounded down, and below kOffTheScale; empty without a sketch
  i64 shift;

  explicit Floors(const Levels& levels)
      : exact(levels.columns), sketched(levels.sketch ? levels.columns : 0), shift(levels.sketch_shift) {}

  i64 operator[](i64 column) const { return exact[column]; }

  void set(i64 column, i64 level) {
    exact[column] = level;
    if (!sketched.empty()) sketched[column] = entry_below(shift, level);
  }
};

// False only where the sketch shows that v's level is not above the floor.
inline bool may_exceed(const Levels& levels, i64 v, i64 column, i64 floor) {
  if (!levels.sketch) return true;
  u16 entry = levels.sketch[levels.first_column ? v * levels.columns + column
                                                : column * levels.n + v];  // its mirror image lies beside the next v's
  return entry == kOffTheScale || i64(entry) << levels.sketch_shift > floor;
}

class RowFilter {
 public:
  RowFilter(const Levels& levels, const RowLoops& loops) : levels_(levels), loops_(loops) {}

  // Calls visit(column, level), which may change that column's floor.
  template <class Visit>
  void above(i32 v, const Floors& floors, Visit visit) const {
    if (levels_.row_start) {
      for (i64 e = levels_.row_start[v], end = levels_.row_start[v + 1]; e < end; e++)
        if (levels_.row_levels[e] > floors[levels_.row_columns[e]])
          visit(levels_.row_columns[e], levels_.row_levels[e]);
      return;
    }
    thread_local std::vector<i32> listed;
    thread_local std::vector<i64> found;
    i64 count = levels_.columns;
    listed.resize(count), found.resize(count);
    i32* columns = listed.data();
    if (levels_.dense) {
      const i64* row = levels_.dense + v * count;
      count = loops_.list_above(row, floors.exact.data(), count, columns);
      for (i64 j = 0; j < count; j++) visit(columns[j], row[columns[j]]);
      return;
    }
    if (levels_.sketch)
      count = loops_.list_above_in_sketch(levels_.sketch + v * count, floors.sketched.data(), count, columns);
    else
      std::iota(columns, columns + count, 0);
    i64* levels = found.data();
    loops_.pair_levels(levels_, v, columns, count, levels);
    for (i64 j = 0; j < count; j++)
      if (levels[j] > floors[columns[j]]) visit(columns[j], levels[j]);
  }

  // By how much the row is above the floors in all.
  i64 surplus(i32 v, const Floors& floors) const {
    if (levels_.dense) return loops_.surplus(levels_.dense + v * levels_.columns, floors.exact.data(), levels_.columns);
    i64 sum = 0;
    if (levels_.row_start)  // without a branch, which could not be predicted
      for (i64 e = levels_.row_start[v], end = levels_.row_start[v + 1]; e < end; e++)
        sum += greater(levels_.row_levels[e] - floors[levels_.row_columns[e]], 0LL);
    else
      above(v, floors, [&](i32 column, i64 level) { sum += level - floors[column]; });
    return sum;
  }

  // No less than the surplus, from the sketch. A stretch with an entry off the scale is gone through one by one.
  i64 sketched_surplus(i32 v, const Floors& floors) const {
    constexpr i64 kStretch = 512;
    const u16 *row = levels_.sketch + v * levels_.columns, *low = floors.sketched.data();
    i64 sketched = 0, exact = 0;
    for (i64 first = 0; first < levels_.columns; first += kStretch) {
      const i64 size = lesser(kStretch, levels_.columns - first),
                sum = loops_.sketched_surplus(row + first, low + first, size);
      if (sum >= 0) sketched += sum;
      for (i64 j = first; sum < 0 && j < first + size; j++) {
        if (row[j] == kOffTheScale)
          exact += greater(level_of_pair(levels_, v, j) - floors[j], 0LL);
        else
          sketched += greater(row[j] - low[j], 0);
      }
    }
    return exact + (sketched << levels_.sketch_shift);
  }

 protected:
  const Levels levels_;
  const RowLoops& loops_;
};

}  // namespace gpusub

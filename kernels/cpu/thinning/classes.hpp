// Sorts a run's elements by what a flip of each alone would do, and follows the parent as it changes.
#pragma once
#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "../../shared/delta.hpp"

namespace gpusub {

// A flip's coordinates: 1 for a removal, the value that it gains, the cost that it saves, and the element.
enum Axis { kSide, kGain, kSaving, kIndex, kAxes };
using Point = std::array<i64, kAxes>;

inline Point point_of(const Run& run, i32 v) {
  return {bit_at(run.parent, v), sign_of_flip(run, v) * run.marginal[v], -cost_of_flip(run, v), v};
}

struct Extent {
  Point low, high;

  void include(const Extent& other) {
    for (int axis = 0; axis < kAxes; axis++) {
      low[axis] = lesser(low[axis], other.low[axis]);
      high[axis] = greater(high[axis], other.high[axis]);
    }
  }

  bool holds(const Point& point) const {
    bool inside = true;
    for (int axis = 0; axis < kAxes; axis++) inside &= (low[axis] <= point[axis]) & (point[axis] <= high[axis]);
    return inside;
  }
};

inline Extent extent_of(const Run& run, i32 v) {
  Point point = point_of(run, v);
  return {point, point};
}

struct Class {
  Extent extent;  // of all that ever were members
  std::vector<i32> members;
};

class Classes {
 public:
  explicit Classes(i64 n) : seats_(n), is_stale_(n) {}

  void mark_stale(i32 v) {
    if (!is_stale_[v]) stale_.push_back(v);
    is_stale_[v] = true;
  }

  // Elements move in rising order, so the outcome does not depend on the order in which they went stale.
  const std::map<i32, Class>& refreshed(const Run& run) {
    if (classes_.empty())
      for (i32 v = 0; v < i32(seats_.size()); v++) join(run, v);
    size_t movers = 0;
    for (i32 v : stale_) {
      is_stale_[v] = false;
      Extent own = extent_of(run, v);
      if (key_of(own.high) == seats_[v].key)
        seats_[v].home->extent.include(own);
      else
        stale_[movers++] = v;
    }
    stale_.resize(movers);
    std::sort(stale_.begin(), stale_.end());
    for (i32 v : stale_) leave(v), join(run, v);
    stale_.clear();
    return classes_;
  }

 private:
  struct Seat {
    Class* home;
    i32 key, place;
  };

  // From 0 to 511. Small numbers have a level each, and larger ones four for each doubling.
  static i32 level_of(i64 x) {
    i64 size = x < 0 ? -x : x;
    i32 shift = 0;
    for (i32 step = 32; step > 0; step /= 2) shift += (size >> (shift + step) >= 4) * step;
    i32 level = 4 * shift + i32(size >> shift);
    return x < 0 ? 256 - level : 256 + level;
  }

  static i32 key_of(const Point& point) {
    return i32(point[kSide]) << 18 | level_of(point[kGain]) << 9 | level_of(point[kSaving]);
  }

  void join(const Run& run, i32 v) {
    Extent own = extent_of(run, v);
    i32 key = key_of(own.high);
    Class*& home = recent_[key % kRecent].home;
    if (!home || recent_[key % kRecent].key != key) home = &classes_.try_emplace(key, Class{own, {}}).first->second;
    recent_[key % kRecent].key = key;
    home->extent.include(own);
    seats_[v] = {home, key, i32(home->members.size())};
    home->members.push_back(v);
  }

  void leave(i32 v) {
    std::vector<i32>& members = seats_[v].home->members;
    seats_[members.back()].place = seats_[v].place;
    members[seats_[v].place] = members.back();
    members.pop_back();
  }

  static constexpr i32 kRecent = 499;

  std::map<i32, Class> classes_;
  Seat recent_[kRecent] = {};  // spares most searches of the map
  std::vector<Seat> seats_;
  std::vector<u8> is_stale_;
  std::vector<i32> stale_;
};

}  // namespace gpusub

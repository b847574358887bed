// Follows one subset under a monotone objective on a table, and scores its neighbours from their flips.
// The twins are in gpusub/backends/pure/trackers.py. A tracker and its copies serve one thread at a time.
#pragma once
#include <memory>
#include <vector>

#include "../simd/vector_level.hpp"

namespace gpusub {

class Tracker {
 public:
  Tracker(const Levels& levels, const RowLoops& loops) : levels_(levels), loops_(loops), chosen_(levels.n) {}
  virtual ~Tracker() = default;

  i64 n() const { return levels_.n; }
  i64 value() const { return value_; }
  bool is_chosen(i32 v) const { return chosen_[v]; }

  virtual Tracker* copy() const = 0;
  virtual void flip(i32 v) = 0;

  // The flips are distinct.
  virtual i64 value_after(const i32* flips, i64 count) = 0;

  // No less than the value with v added, and quicker to find where `has_rough_ceilings`.
  virtual i64 ceiling_with(i32 v) { return value_after(&v, 1); }
  bool has_rough_ceilings() const { return levels_.sketch; }

  // The values with v in place of each of these members, and last that with v added.
  virtual void swaps(i32 v, const i32* members, i64 count, i64* values) = 0;

 protected:
  const Levels levels_;
  const RowLoops& loops_;
  std::vector<u8> chosen_;
  i64 value_ = 0;
};

}  // namespace gpusub

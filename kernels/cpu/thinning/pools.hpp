// Sets of elements that can be drawn from and halved. Pool 0 is everything, and each other is half of an earlier one.
#pragma once
#include "classes.hpp"

namespace gpusub {

class Pools {
 public:
  explicit Pools(const Run& run) : run_(run) {}

  void restart(const std::map<i32, Class>& classes) {
    pools_.clear();
    entries_.clear();
    for (const auto& [key, whole] : classes)
      if (!whole.members.empty()) entries_.push_back({&whole, 0});
    close_pool(0);
  }

  const Extent& extent(i32 pool) const { return pools_[pool].extent; }
  i32 size(i32 pool) const { return pools_[pool].size; }
  bool has_both_sides(i32 pool) const { return extent(pool).low[kSide] < extent(pool).high[kSide]; }
  i64 stored() const { return entries_.size(); }

  i32 member(i32 pool, i32 rank) const {
    const Entry* entry = entries_.data() + pools_[pool].first;
    if (!entry->whole) return entry[rank].number;
    for (i32 left = pools_[pool].count; left > 1; left -= left / 2)
      entry += entry[left / 2].number <= rank ? left / 2 : 0;
    return entry->whole->members[rank - entry->number];
  }

  // How many entries `halves` would have to look at.
  i32 price_of_halves(i32 pool, Axis axis) const {
    const Pool& own = pools_[pool];
    return own.halves[axis] ? 0 : own.least_high[axis] < own.extent.high[axis] ? own.count : own.size;
  }

  // Cuts a pool of two or more elements in the middle of its range on this axis, or on the next where it has one.
  // Returns the lower half; the upper one follows it.
  i32 halves(i32 pool, Axis axis) {
    if (pools_[pool].halves[axis]) return pools_[pool].halves[axis];
    const Pool own = pools_[pool];
    i32 lower;
    if (own.least_high[axis] < own.extent.high[axis]) {
      i64 middle = own.least_high[axis] + i64((u64(own.extent.high[axis]) - u64(own.least_high[axis])) / 2);
      lower = subpool(own, [&](const Entry& entry) { return extent_of(entry).high[axis] <= middle; });
      subpool(own, [&](const Entry& entry) { return extent_of(entry).high[axis] > middle; });
    } else {
      lower = entries_[own.first].whole ? halves(opened(own), axis) : halves(pool, kIndex);
    }
    return pools_[pool].halves[axis] = lower;
  }

 private:
  static constexpr i32 kOpenAtOnce = 16;

  // A pool's entries are all whole classes, or all single elements.
  struct Entry {
    const Class* whole;
    i32 number;  // of the members in the classes before it; or the element
  };

  struct Pool {
    Extent extent;
    Point least_high;  // over its entries
    i32 first, count, size;
    i32 halves[kAxes];
  };

  Extent extent_of(const Entry& entry) const {
    return entry.whole ? entry.whole->extent : gpusub::extent_of(run_, entry.number);
  }

  // Makes a pool of the entries from `first` on.
  i32 close_pool(i32 first) {
    Extent extent = extent_of(entries_[first]);
    Pool pool = {extent, extent.high, first, i32(entries_.size()) - first, 0, {}};
    for (i32 j = first; j < first + pool.count; j++) {
      Entry& entry = entries_[j];
      pool.extent.include(extent = extent_of(entry));
      for (int axis = 0; axis < kAxes; axis++) pool.least_high[axis] = lesser(pool.least_high[axis], extent.high[axis]);
      if (entry.whole) entry.number = pool.size;
      pool.size += entry.whole ? i32(entry.whole->members.size()) : 1;
    }
    if (entries_[first].whole && pool.size <= kOpenAtOnce) return opened(pool);
    pools_.push_back(pool);
    return i32(pools_.size()) - 1;
  }

  template <class Belongs>
  i32 subpool(const Pool& pool, Belongs belongs) {
    i32 first = i32(entries_.size());
    for (i32 j = pool.first; j < pool.first + pool.count; j++)
      if (Entry entry = entries_[j]; belongs(entry)) entries_.push_back(entry);
    return close_pool(first);
  }

  i32 opened(const Pool& pool) {
    i32 first = i32(entries_.size());
    for (i32 j = pool.first; j < pool.first + pool.count; j++)
      for (i32 v : entries_[j].whole->members) entries_.push_back({nullptr, v});
    return close_pool(first);
  }

  const Run run_;
  std::vector<Pool> pools_;
  std::vector<Entry> entries_;
};

}  // namespace gpusub

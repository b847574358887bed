// Sets of elements that can be drawn from and halved. Group 0 is everything, and each other is half of an earlier one.
#pragma once
#include "classes.hpp"

namespace gpusub {

class Groups {
 public:
  explicit Groups(const Run& run) : run_(run) {}

  void restart(const std::map<i32, Class>& classes) {
    groups_.clear();
    entries_.clear();
    for (const auto& [key, whole] : classes)
      if (!whole.members.empty()) entries_.push_back({&whole, 0});
    close_group(0);
  }

  const Extent& extent(i32 group) const { return groups_[group].extent; }
  i32 size(i32 group) const { return groups_[group].size; }
  bool has_both_sides(i32 group) const { return extent(group).low[kSide] < extent(group).high[kSide]; }
  i64 stored() const { return entries_.size(); }

  i32 member(i32 group, i32 rank) const {
    const Entry* entry = entries_.data() + groups_[group].first;
    if (!entry->whole) return entry[rank].number;
    for (i32 left = groups_[group].count; left > 1; left -= left / 2)
      entry += entry[left / 2].number <= rank ? left / 2 : 0;
    return entry->whole->members[rank - entry->number];
  }

  // How many entries `halves` would have to look at.
  i32 price_of_halves(i32 group, Axis axis) const {
    const Group& own = groups_[group];
    return own.halves[axis] ? 0 : own.least_high[axis] < own.extent.high[axis] ? own.count : own.size;
  }

  // Cuts a group of two or more elements in the middle of its range on this axis, or on the next where it has one.
  // Returns the lower half; the upper one follows it.
  i32 halves(i32 group, Axis axis) {
    if (groups_[group].halves[axis]) return groups_[group].halves[axis];
    const Group own = groups_[group];
    i32 lower;
    if (own.least_high[axis] < own.extent.high[axis]) {
      i64 middle = own.least_high[axis] + i64((u64(own.extent.high[axis]) - u64(own.least_high[axis])) / 2);
      lower = subgroup(own, [&](const Entry& entry) { return extent_of(entry).high[axis] <= middle; });
      subgroup(own, [&](const Entry& entry) { return extent_of(entry).high[axis] > middle; });
    } else {
      lower = entries_[own.first].whole ? halves(opened(own), axis) : halves(group, kIndex);
    }
    return groups_[group].halves[axis] = lower;
  }

 private:
  static constexpr i32 kOpenAtOnce = 16;

  // A group's entries are all whole classes, or all single elements.
  struct Entry {
    const Class* whole;
    i32 number;  // of the members in the classes before it; or the element
  };

  struct Group {
    Extent extent;
    Point least_high;  // over its entries
    i32 first, count, size;
    i32 halves[kAxes];
  };

  Extent extent_of(const Entry& entry) const {
    return entry.whole ? entry.whole->extent : gpusub::extent_of(run_, entry.number);
  }

  // Makes a group of the entries from `first` on.
  i32 close_group(i32 first) {
    Extent extent = extent_of(entries_[first]);
    Group group = {extent, extent.high, first, i32(entries_.size()) - first, 0, {}};
    for (i32 j = first; j < first + group.count; j++) {
      Entry& entry = entries_[j];
      group.extent.include(extent = extent_of(entry));
      for (int axis = 0; axis < kAxes; axis++)
        group.least_high[axis] = lesser(group.least_high[axis], extent.high[axis]);
      if (entry.whole) entry.number = group.size;
      group.size += entry.whole ? i32(entry.whole->members.size()) : 1;
    }
    if (entries_[first].whole && group.size <= kOpenAtOnce) return opened(group);
    groups_.push_back(group);
    return i32(groups_.size()) - 1;
  }

  template <class Belongs>
  i32 subgroup(const Group& group, Belongs belongs) {
    i32 first = i32(entries_.size());
    for (i32 j = group.first; j < group.first + group.count; j++)
      if (Entry entry = entries_[j]; belongs(entry)) entries_.push_back(entry);
    return close_group(first);
  }

  i32 opened(const Group& group) {
    i32 first = i32(entries_.size());
    for (i32 j = group.first; j < group.first + group.count; j++)
      for (i32 v : entries_[j].whole->members) entries_.push_back({nullptr, v});
    return close_group(first);
  }

  const Run run_;
  std::vector<Group> groups_;
  std::vector<Entry> entries_;
};

}  // namespace gpusub

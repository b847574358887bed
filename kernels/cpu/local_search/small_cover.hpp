// The cheapest cover of at most 64 items, by branch and bound.
#pragma once
#include <algorithm>
#include <optional>
#include <vector>

#include "../../shared/portability.hpp"

namespace gpusub {

class SmallCover {
 public:
  static constexpr i32 kMostItems = 64;
  struct Set {
    u64 items;
    i64 cost;
    i32 element;
    i64 slack = 0;  // its cost, less the prices of its items
  };

  // None if no cover is within the room, or if the proof would take more than this work.
  static std::optional<std::vector<i32>> of(std::vector<Set> sets, i64 room, i64 work) {
    SmallCover search(room, work);
    u64 items = 0;
    for (const Set& set : sets) items |= set.items;
    search.branch(std::move(sets), items, 0);
    return search.work_left_ < 0 ? std::nullopt : search.best_;
  }

 private:
  SmallCover(i64 room, i64 work) : to_beat_(room + 1), work_left_(work) {}

  // The bound gives each item in turn, the rarest first, the highest price that its coverers can still pay.
  void branch(std::vector<Set> sets, u64 open, i64 cost) {
    if (!open) {
      best_ = picks_, to_beat_ = cost;
      return;
    }
    std::vector<std::pair<i64, u64>> items;
    for (u64 rest = open; rest; rest &= rest - 1) {
      const u64 item = rest & -rest;
      items.emplace_back(std::count_if(sets.begin(), sets.end(), [=](const Set& set) { return set.items & item; }),
                         item);
    }
    std::sort(items.begin(), items.end());
    work_left_ -= i64(items.size() * sets.size()) + 100;
    i64 bound = cost;
    for (Set& set : sets) set.slack = set.cost;
    for (auto [count, item] : items) {
      i64 price = to_beat_ - bound;
      for (const Set& set : sets) price = set.items & item ? lesser(price, set.slack) : price;
      if ((bound += price) >= to_beat_) return;
      for (Set& set : sets) set.slack -= set.items & item ? price : 0;
    }
    const u64 rarest = items[0].second;
    auto is_other = [=](const Set& set) { return !(set.items & rarest); };
    std::stable_sort(std::stable_partition(sets.begin(), sets.end(), is_other), sets.end(),
                     [](const Set& a, const Set& b) { return a.slack > b.slack; });
    while (!sets.empty() && !is_other(sets.back()) && work_left_ >= 0 && sets.back().slack < to_beat_ - bound) {
      const Set taken = sets.back();
      sets.pop_back();  // later branches do without it
      std::vector<Set> useful;
      for (const Set& set : sets)
        if (set.items & open & ~taken.items && set.slack < to_beat_ - bound) useful.push_back(set);
      picks_.push_back(taken.element);
      branch(std::move(useful), open & ~taken.items, cost + taken.cost);
      picks_.pop_back();
    }
  }

  i64 to_beat_, work_left_;
  std::vector<i32> picks_;
  std::optional<std::vector<i32>> best_;
};

}  // namespace gpusub

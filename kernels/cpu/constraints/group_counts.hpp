// What a subset's groups have left: the twin of gpusub/model/groups.py.
// Groups are a veto, so a screen by cost and gain stays valid.
#pragma once
#include "../objectives/objective.hpp"

namespace gpusub {

class GroupCounts {
 public:
  static constexpr i32 kNoSpare = -1;

  GroupCounts() = default;
  // `lacking` is empty where no group has a least.
  GroupCounts(const i32* group_of, std::vector<i64> places, std::vector<i64> lacking, i64 spare)
      : group_of_(group_of), places_(std::move(places)), lacking_(std::move(lacking)), spare_(spare) {}

  explicit operator bool() const { return group_of_; }
  i32 group_of(i32 v) const { return group_of_[v]; }

  bool has_place_for(i32 v) const {
    return !group_of_ || (places_[group_of_[v]] > 0 && (lacking_.empty() || spare_ > 0 || lacking_[group_of_[v]] > 0));
  }

  // For an element without a place: its group if that is full, or else kNoSpare.
  i32 obstacle_for(i32 v) const { return places_[group_of_[v]] > 0 ? kNoSpare : group_of_[v]; }

  bool allows(const u32* bits, Flips flips) { return growth_of_surplus(bits, flips) == 0; }

  // The change in the number of elements that are too many, for a subset that may already have some.
  i64 growth_of_surplus(const u32* bits, Flips flips) {
    if (!group_of_) return 0;
    i64 growth = lesser(spare_, 0LL);
    for (i32 v : flips) {
      growth += lesser(places_[group_of_[v]], 0LL);
      count(v, 1 - 2 * bit_at(bits, v));
      growth -= lesser(places_[group_of_[v]], 0LL);
    }
    growth -= lesser(spare_, 0LL);
    for (i32 v : flips) count(v, 2 * bit_at(bits, v) - 1);
    return growth;
  }

  // The bits already show the flip.
  void flip(const u32* bits, i32 v) {
    if (group_of_) count(v, 2 * bit_at(bits, v) - 1);
  }

 private:
  void count(i32 v, i64 change) {
    places_[group_of_[v]] -= change;
    if (lacking_.empty()) return;
    i64& lacking = lacking_[group_of_[v]];
    spare_ -= lesser(lacking, 0LL);
    spare_ += lesser(lacking -= change, 0LL);
  }

  const i32* group_of_ = nullptr;
  std::vector<i64> places_, lacking_;  // up to each group's limit, and up to its least
  i64 spare_ = 0;
};

}  // namespace gpusub

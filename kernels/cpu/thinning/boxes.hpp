// Disjoint sets of offspring, each with the chance that mutation makes one of them.
#pragma once
#include "ceilings.hpp"
#include "chances.hpp"

namespace gpusub {

struct Box {
  i32 first_part, part_count;
  const Heirs* heirs;  // null while no part is charged
  i64 gain, saving;    // none of its offspring has more
};

// What to do to one of a box's parts: halve its pool along the axis or, if that is a single removal, charge it.
struct Cut {
  i32 part = -1;
  Axis axis = kGain;

  explicit operator bool() const { return part >= 0; }
};

// A box is known by its ticket in the lottery.
class Boxes {
 public:
  Boxes(const SetSystem& sets, const Run& run, const Interplay& interplay)
      : pools(run), ceilings(sets, run, interplay) {}

  // There is one box for each number of flips.
  void restart(const std::map<i32, Class>& classes, const Mutation& mutation) {
    pools.restart(classes);
    ceilings.restart();
    lottery.clear();
    parts_.clear();
    for (i32 count = 0; count <= mutation.most_flips; count++) {
      i64 words = i64(mutation.thresholds[count]) - (count ? mutation.thresholds[count - 1] : -1);
      draft_.assign(count > 0, {0, count, false});
      offer_draft(double(words) * 0x1p-31, nullptr, [](const Box&) { return true; });
    }
  }

  const Box& operator[](i32 ticket) const { return boxes_[ticket]; }
  Span<Part> parts_of(const Box& box) const { return {parts_.data() + box.first_part, box.part_count}; }
  i64 stored() const { return parts_.size() + pools.stored() + ceilings.stored(); }

  bool has_one_offspring(const Box& box) const {
    Span<Part> parts = parts_of(box);
    return std::all_of(parts.begin(), parts.end(), [&](Part part) { return part.count == pools.size(part.pool); });
  }

  // Replaces a box by those of its pieces that may matter. Returns how many pieces there were.
  template <class MayMatter>
  i32 narrow(i32 ticket, Cut cut, MayMatter may_matter) {
    const Box box = boxes_[ticket];
    const double chance = lottery.chance_of(ticket);
    lottery.remove(ticket);
    draft_.assign(parts_of(box).begin(), parts_of(box).end());
    const Part whole = draft_[cut.part];
    if (pools.size(whole.pool) == 1) {
      draft_[cut.part].is_charged = true;
      offer_draft(chance, ceilings.heirs_of(charged_in_draft()), may_matter);
      return 1;
    }
    const i32 lower = pools.halves(whole.pool, cut.axis), upper = lower + 1;
    hypergeometric(whole.count, pools.size(lower), pools.size(upper), shares_);
    draft_.erase(draft_.begin() + cut.part);
    for (i32 count = 0; count <= whole.count; count++) {
      draft_.resize(box.part_count - 1);
      if (count > 0) draft_.push_back({lower, count, false});
      if (count < whole.count) draft_.push_back({upper, whole.count - count, false});
      offer_draft(chance * shares_[count], box.heirs, may_matter);
    }
    return whole.count + 1;
  }

  Pools pools;
  Ceilings ceilings;
  Lottery lottery;

 private:
  std::vector<i32> charged_in_draft() const {
    std::vector<i32> removals;
    for (const Part& part : draft_)
      if (part.is_charged) removals.push_back(pools.member(part.pool, 0));
    std::sort(removals.begin(), removals.end());
    return removals;
  }

  template <class MayMatter>
  void offer_draft(double chance, const Heirs* heirs, MayMatter may_matter) {
    if (chance == 0) return;
    const Span<Part> parts = {draft_.data(), i32(draft_.size())};
    Box box = {i32(parts_.size()), parts.count, heirs, ceilings.of_box(pools, parts, nullptr), 0};
    if (heirs) box.gain = lesser(box.gain, ceilings.of_box(pools, parts, heirs));
    for (const Part& part : parts)
      box.saving = plus_times(box.saving, part.count, pools.extent(part.pool).high[kSaving]);
    if (!may_matter(box)) return;
    size_t ticket = lottery.add(chance);
    if (ticket >= boxes_.size()) boxes_.resize(ticket + 1);
    boxes_[ticket] = box;
    parts_.insert(parts_.end(), parts.begin(), parts.end());
  }

  std::vector<Box> boxes_;
  std::vector<Part> parts_, draft_;
  std::vector<double> shares_;
};

}  // namespace gpusub

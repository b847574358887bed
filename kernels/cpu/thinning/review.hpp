// Asks why a box's ceilings let a useless offspring through, and picks the cut that would help most.
// Every cut is sound, so this decides the speed and the seeded answer, but not the distribution.
#pragma once
#include "boxes.hpp"

namespace gpusub {

class Review {
 public:
  // `flips` come part by part. `draws` is how many more the box would yield if it stayed as it is.
  Review(const Boxes& boxes, const Box& box, const Run& run, const i32* flips, double draws)
      : pools_(boxes.pools),
        ceilings_(boxes.ceilings),
        parts_(boxes.parts_of(box)),
        heirs_(box.heirs),
        run_(run),
        flips_(flips),
        draws_(draws) {}

  // `need` is that of the box's cheapest offspring. `is_dear` says that this one's cost made it need more.
  Cut cut(i64 need, bool is_dear) const {
    if (draws_ < kHalvingPrice) return {};
    Cut cut = loosest(kSide, [&](const Part& part, const i32*) { return pools_.has_both_sides(part.pool); });
    if (!cut) cut = by_gain(need);
    if (!cut && is_dear) cut = by_saving();
    if (!cut) cut = by_interplay();
    return cut && pools_.price_of_halves(parts_[cut.part].pool, cut.axis) <= draws_ * kEntriesPerDraw ? cut : Cut{};
  }

 private:
  // Prices in draws. To charge a removal takes longer the more items it has.
  static constexpr double kHalvingPrice = 4, kChargePrice = 10, kItemsPerDraw = 4, kEntriesPerDraw = 8;

  // The first of the parts that can be halved with the most slack, if that is above 0.
  template <class Slack>
  Cut loosest(Axis axis, Slack slack_of) const {
    Cut cut;
    double most = 0;
    const i32* flips = flips_;
    for (i32 p = 0; p < parts_.count; flips += parts_[p++].count) {
      double slack = slack_of(parts_[p], flips);
      if (slack > most && pools_.size(parts_[p].pool) > 1) most = slack, cut = {p, axis};
    }
    return cut;
  }

  // Where a box of this offspring alone would have been dropped.
  Cut by_gain(i64 need) const {
    const Tally tally = tally_of(pools_, parts_);
    i64 hope = ceilings_.of_pairs(tally);
    Cut cut = loosest(kGain, [&](const Part& part, const i32* flips) {
      i64 own = 0;
      for (i32 j = 0; j < part.count; j++)
        own = plus_times(own, 1, ceilings_.of_part(extent_of(run_, flips[j]), 1, part.is_charged, tally, heirs_));
      hope = plus_times(hope, 1, own);
      i64 ceiling = ceilings_.of_part(pools_.extent(part.pool), part.count, part.is_charged, tally, heirs_);
      return double(ceiling) - double(own);
    });
    return hope < need ? cut : Cut{};
  }

  Cut by_saving() const {
    return loosest(kSaving, [&](const Part& part, const i32* flips) {
      double slack = 0;
      for (i32 j = 0; j < part.count; j++)
        slack += double(pools_.extent(part.pool).high[kSaving] + cost_of_flip(run_, flips[j]));
      return slack;
    });
  }

  // The flips spoilt each other. Removals are singled out and charged first, then the rest is taken apart.
  Cut by_interplay() const {
    Cut cut;
    double least_price = 0;
    const i32* flips = flips_;
    for (i32 p = 0; p < parts_.count && ceilings_.can_charge(); flips += parts_[p++].count) {
      if (parts_[p].is_charged || !pools_.extent(parts_[p].pool).high[kSide]) continue;
      double price = pools_.size(parts_[p].pool) * (kChargePrice + ceilings_.items_of(*flips) / kItemsPerDraw);
      if (!cut || price < least_price) cut = {p, kGain}, least_price = price;
    }
    if (cut) return draws_ >= least_price ? cut : Cut{};
    return loosest(kGain, [&](const Part& part, const i32*) { return pools_.size(part.pool) - part.count; });
  }

  const Pools& pools_;
  const Ceilings& ceilings_;
  const Span<Part> parts_;
  const Heirs* const heirs_;
  const Run& run_;
  const i32* const flips_;
  const double draws_;
};

}  // namespace gpusub

// Exact scores for the few offspring that pass the bound. A warp scores its survivors one after the other.
#pragma once
#include "screen.cuh"

namespace gpusub {

constexpr i32 kCrowd = 12;        // with more survivors in a warp, each thread scores its own,
constexpr i64 kShortRows = 64;    // unless its rows hold more entries than this
constexpr i64 kMostMarked = 256;  // a longer row would fill the marks
constexpr i64 kMarkingTurns = 8, kSearchTurns = 4;

GPUSUB_INLINE i64 entries_of(const SetSystem& sets, const i32* flips, i32 count) {
  i64 entries = 0;
  GPUSUB_SHORT_LOOP
  for (i32 j = 0; j < count; j++) entries += size_of(sets, flips[j]);
  return entries;
}

GPUSUB_INLINE i64 sum_in_warp(i64 own) {
  for (i32 distance = kWarp / 2; distance; distance /= 2) own += __shfl_xor_sync(kAllLanes, own, distance);
  return own;
}

// False where the flips surely share no item that matters. One with more coverers than are removed stays covered.
// Each flip's row gets an equal share of the lanes.
GPUSUB_INLINE bool may_share_items(const SetSystem& sets, const Run& run, const i32* flips, u32 count, u32* marks) {
  if (count > kWarp) return true;
  const i32 v = flips[own_lane() % count], lanes = kWarp / count, lane = own_lane() / count;
  const i32 removed = __popc(__ballot_sync(kAllLanes, lane == 0 && bit_at(run.parent, v)));
  const i32* row = sets.row_items + sets.row_start[v];
  const i32 size = lane < lanes ? i32(size_of(sets, v)) : 0;
  u32 twice = size > kMostMarked;
  GPUSUB_SHORT_LOOP
  for (i32 e = lane; e < size && !twice; e += lanes)
    if (i32 item = row[e]; cover_count(run.cover[item]) <= removed)
      twice = atomicOr(marks + u32(item >> 5) % kMarkWords, bit_mask(item)) & bit_mask(item);
  return __any_sync(kAllLanes, twice);
}

// Makes the change exact in each lane that has unsettled flips. Every lane of the warp must call this.
GPUSUB_INLINE void settle_in_warp(const SetSystem& sets, const Run& run, BlockMemory& shared, const i32* flips,
                                  Screened& own) {
  auto any_item = [](i32) { return true; };
  u32 waiting = __ballot_sync(kAllLanes, own.unsettled > 0);
  if (waiting == 0) return;
  if (__popc(waiting) > kCrowd) {
    bool is_long = entries_of(sets, flips, own.unsettled) > kShortRows;
    waiting = __ballot_sync(kAllLanes, is_long);
    if (own.unsettled > 0 && !is_long) own.change = exact_change(sets, run, flips, own.unsettled, any_item);
    spend(shared, kShortRows * kSearchTurns);
  }
  spend(shared, __popc(waiting) * kMarkingTurns);
  i32* posted = shared.warp_flips[own_warp()];
  u32* marks = shared.marks[own_warp()];
  for (; waiting; waiting &= waiting - 1) {
    const u32 owner = __ffs(waiting) - 1;
    const i32 count = __shfl_sync(kAllLanes, own.unsettled, owner);
    GPUSUB_SHORT_LOOP
    for (i32 j = 0; own_lane() == owner && j < count; j++) posted[j] = flips[j];
    for (i32 word = 0; word < kMarkWords; word += kWarp) marks[word + own_lane()] = 0;
    __syncwarp();  // the flips are posted
    if (may_share_items(sets, run, posted, count, marks)) {
      i64 change = sum_in_warp(exact_change(sets, run, posted, count, any_item, own_lane(), kWarp));
      if (own_lane() == owner) own.change = change;
      spend(shared, (1 + entries_of(sets, posted, count) / kWarp) * count * kSearchTurns);
    }
    __syncwarp();  // the marks may be cleared
  }
}

}  // namespace gpusub

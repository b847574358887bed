#pragma once
#include <vector>

#include "../objectives/objective.hpp"
#include "../simd/vector_level.hpp"
#include "flip_drawer.hpp"

namespace gpusub {

// One thread's view of one run's stream of offspring.
class OffspringStream {
 public:
  OffspringStream(const Mutation& mutation, const VectorLevel& level, u32 run)
      : mutation_(mutation),
        level_(level),
        run_(run),
        drawer_(mutation),
        flips_(greater<i64>(mutation.most_flips, kWindowFlips)) {
    window_.start = -1;
    for (i32& flip : window_.flips[3]) flip = i32(mutation.n);
  }

  // Makes the window that holds `time` current and returns its start.
  i64 seek(i64 time) {
    if (window_.start != (time & -kWindow)) {
      window_.start = time & -kWindow;
      level_.draw(mutation_, run_, window_);
    }
    return window_.start;
  }

  void rescreen(const u32* hints) {
    group_ = -1;
    for (i32 j = 0; j < window_.long_count; j++)
      window_.fourth_hints[window_.long_lanes[j]] = hints[window_.flips[3][window_.long_lanes[j]]];
  }

  // The first time in [from, to) that passes the screen, or `to`. The rest of its group is remembered: that stays
  // valid while the screen only tightens, and any other change calls for rescreen().
  i64 next_survivor(const Screen& screen, i64 from, i64 to) {
    for (; from < to; from = group_ + kGroup) {
      if (group_ != (from & -kGroup)) screen_group_from(screen, from);
      if (u64 ahead = survivors_ >> (from - group_)) return lesser(to, from + lowest_bit(ahead));
    }
    return to;
  }

  // Likewise the last such time, or `from` - 1.
  i64 last_survivor(const Screen& screen, i64 from, i64 to) {
    for (; to > from; to = group_) {
      if (group_ != ((to - 1) & -kGroup)) screen_group_from(screen, greater(from, (to - 1) & -kGroup));
      if (u64 behind = survivors_ << (group_ + kGroup - to))
        return greater(from - 1, to - kGroup + highest_bit(behind));
    }
    return from - 1;
  }

  // To screen a group again with a tighter screen costs less than to look up its old survivors in the tables.
  void forget_survivors() { group_ = -1; }

  // They hold until the next call.
  Flips load(i64 time) {
    i64 lane = time - window_.start;
    if (window_.start < 0 || lane < 0 || lane >= kWindow || is_overlong(time))
      return {flips_.data(), drawer_.draw(run_, time, flips_.data())};
    i32 count = 0;
    for (i32 j = 0; j < kWindowFlips; j++) count += (flips_[j] = window_.flips[j][lane]) != mutation_.n;
    return {flips_.data(), count};
  }

  // For times in the current window.
  bool is_overlong(i64 time) const { return window_.overlong_mask[(time - window_.start) / 64] >> time % 64 & 1; }

  // Writes the first flips of these times of the current window into rows, with -1 for none.
  void copy_short(i64 from, i64 to, i32* row, i64 width) const {
    const i32 n = i32(mutation_.n);
    for (i64 lane = from - window_.start; lane < to - window_.start; lane++, row += width)
      for (i32 j = 0; j < kWindowFlips; j++) row[j] = window_.flips[j][lane] | -i32(window_.flips[j][lane] == n);
  }

  const Window& window() const { return window_; }

 private:
  void screen_group_from(const Screen& screen, i64 from) {
    group_ = from & -kGroup;
    i32 lane = i32(from - window_.start);
    survivors_ = level_.survivors(window_, screen, lane) | window_.overlong_mask[lane / kGroup];
    for (u64 bits = window_.overlong_mask[lane / kGroup]; bits; bits &= bits - 1)
      survivors_ ^= (bits & -bits) * costs_too_much(screen, (lane & -kGroup) + lowest_bit(bits));
  }

  // For five flips: whether the first four cost too much, even if the fifth saves all that it can.
  bool costs_too_much(const Screen& screen, i32 lane) const {
    u32 sum = kHintBias;
    for (i32 j = 0; j < kWindowFlips; j++) sum += screen.hints[window_.flips[j][lane]];
    const bool has_five = i32(window_.count_words[lane] >> 1) <= mutation_.thresholds[kWindowFlips + 1];
    return has_five & (need_at(screen, (i32(sum) >> kCostShift) - kCostHigh - 1) > kFieldMask);
  }

  Window window_ = {};
  const Mutation& mutation_;
  const VectorLevel& level_;
  u32 run_;
  FlipDrawer drawer_;
  std::vector<i32> flips_;
  i64 group_ = -1;
  u64 survivors_ = 0;
};

}  // namespace gpusub

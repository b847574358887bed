// What a batch of thinned runs keeps between calls.
#pragma once
#include <memory>

#include "../loops/search.hpp"
#include "candidates.hpp"

namespace gpusub {

struct ThinnedRun {
  ThinnedRun(const Batch& batch, i64 index, const Interplay& interplay) : candidates(batch, index, interplay) {}

  Candidates candidates;
  i64 epoch = -1, epoch_start = 0, work_before_epoch = 0;
  bool is_plain = false;                 // for the rest of the epoch
  std::map<i64, std::vector<i32>> kept;  // by slot: a candidate's flips cannot be drawn again from its time
};

struct Thinning {
  Interplay interplay;
  i64 draw_price;  // how many plain offspring cost as much as one candidate
  i64* scored;     // (runs, epochs + 1)
  std::vector<std::shared_ptr<ThinnedRun>> runs;

  ThinnedRun& state_of(const Batch& batch, i64 index) {
    if (!runs[index]) runs[index] = std::make_shared<ThinnedRun>(batch, index, interplay);
    return *runs[index];
  }
};

// As their namesakes in search.hpp.
void advance_thinned_steps(const Batch& batch, const Screening& screening, Thinning& thinning, i64 until, bool stopping,
                           double seconds);
void advance_thinned_generations(const Batch& batch, const Screening& screening, Thinning& thinning, i64 until,
                                 bool stopping, double seconds);

}  // namespace gpusub

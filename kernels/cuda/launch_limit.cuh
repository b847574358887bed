// Keeps a launch short, however dense the rows are: a block counts its work, and stops when that is enough.
// The unit is a turn, one pass through a loop that waits for memory. gpusub/backends/cuda/workload.py sets the limits.
#pragma once
#include "block.cuh"

namespace gpusub {

constexpr i64 kWindowTurns = 16;

struct LaunchLimit {
  i64 until;     // the time at which a run stops in any case
  i64 piece;     // the most offspring between two looks at the work done
  i64 patience;  // turns
};

// Each warp keeps its own count.
GPUSUB_INLINE void spend(BlockMemory& shared, i64 turns) {
  if (own_lane() == 0) shared.turns[own_warp()] += turns;
}

GPUSUB_INLINE bool is_spent_together(BlockMemory& shared, const LaunchLimit& launch_limit) {
  return __syncthreads_count(own_lane() == 0 && shared.turns[own_warp()] >= launch_limit.patience);
}

}  // namespace gpusub

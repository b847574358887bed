// The rules of the (1+lambda)-EA, Algorithm 1: the twin of gpusub/algorithms/one_plus_lambda.py.
// A run has one slot, for the best offspring of the epoch so far.
#pragma once
#include "batch.hpp"

namespace gpusub {

struct OnePlusLambda {
  // Line 7: among the best offspring the last wins. But the run ends with the first that reaches `stop_at`.
  GPUSUB_INLINE bool outranks(i64 value, i64 time, const Slot& best, i64 stop_at) {
    if (lesser(value, best.value) >= stop_at) return u64(time) < u64(best.time);  // so kNoTime comes last
    return value > best.value || (value == best.value && time > best.time);
  }

  GPUSUB_INLINE Slot better_of(const Slot& a, const Slot& b, i64 stop_at) {
    return outranks(b.value, b.time, a, stop_at) ? b : a;
  }

  // A copy of the parent can be the last of the best.
  GPUSUB_INLINE bool ignores_copy(const Schedule&, const Progress&) { return false; }

  // Line 11: what replaces the parent at the epoch's end, unless it is worse.
  GPUSUB_INLINE Slot challenger(const Schedule&, const Run& run, i64) { return run.slots[0]; }

  GPUSUB_INLINE void end_epoch(const Schedule&, const Run& run, const Progress& before, const Progress& after) {
    record(run, before.epoch, after);
    run.slots[0] = empty_slot();
  }
};

}  // namespace gpusub

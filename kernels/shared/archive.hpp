// The rules of the (1+1)-EA with archive, Algorithm 2: the twin of gpusub/algorithms/archive.py.
// The archive has a slot for each bound.
#pragma once
#include "batch.hpp"

namespace gpusub {

struct Archive {
  // The first bound that admits this cost. Most are a step or two ahead, which spares a 64-bit division.
  GPUSUB_INLINE i64 slot_for(const Schedule& schedule, i64 level, i64 cost) {
    for (i64 slot = level + 1; slot <= level + 4; slot++)
      if (cost <= slot * schedule.step) return slot;
    return (cost + schedule.step - 1) / schedule.step;
  }

  // Lines 7, 8 and 12: the least value with which an offspring replaces the parent or wins its slot.
  // The parent's value never falls, so an offspring below it would never leave the archive.
  GPUSUB_INLINE i64 needs(const Schedule& schedule, const Run& run, const Progress& parent, i64 cost) {
    if (cost <= bound_of(schedule, parent)) return parent.value;
    if (cost > schedule.budget) return kUnreachable;
    return greater(parent.value, run.slots[slot_for(schedule, parent.level, cost)].value + 1);
  }

  // Lines 9 and 13: true when the offspring is to replace the parent. Otherwise it takes its slot if it has earned it.
  GPUSUB_INLINE bool offer(const Schedule& schedule, const Run& run, const Progress& parent, i64 value, i64 cost,
                           i64 time) {
    if (value < needs(schedule, run, parent, cost)) return false;
    if (cost <= bound_of(schedule, parent)) return true;
    run.slots[slot_for(schedule, parent.level, cost)] = {value, cost, time, parent.journal_length};
    return false;
  }

  // A copy of a parent that fits the bound would replace it, and change nothing.
  GPUSUB_INLINE bool ignores_copy(const Schedule& schedule, const Progress& parent) {
    return parent.cost <= bound_of(schedule, parent);
  }

  // Lines 17 to 21: what replaces the parent at the epoch's end, unless it is worse.
  GPUSUB_INLINE Slot challenger(const Schedule& schedule, const Run& run, i64 epoch) {
    return epoch < schedule.epochs ? run.slots[epoch + 1] : empty_slot();
  }

  // The challenger belongs to the next bound, so the parent from before the challenge is this bound's solution.
  GPUSUB_INLINE void end_epoch(const Schedule& schedule, const Run& run, const Progress& before, const Progress&) {
    record(run, before.epoch, before);
    if (before.epoch < schedule.epochs) run.slots[before.epoch + 1] = empty_slot();  // line 16
  }
};

}  // namespace gpusub

// What the two algorithms do with a scored offspring.
#pragma once
#include "batch.hpp"

namespace gpusub {

GPUSUB_INLINE Slot empty_slot() { return {kLowest, 0, -1, 0}; }

// Algorithm 1, line 7: among the best offspring the last wins.
GPUSUB_INLINE bool outranks(i64 value, i64 time, const Slot& best) {
  return value > best.value || (value == best.value && time > best.time);
}

// The first bound that admits this cost. Most are a step or two ahead, which spares a 64-bit division.
GPUSUB_INLINE i64 slot_for(const Schedule& schedule, i64 epoch, i64 cost) {
  for (i64 slot = epoch + 1; slot <= epoch + 4; slot++)
    if (cost <= slot * schedule.step) return slot;
  return (cost + schedule.step - 1) / schedule.step;
}

// Algorithm 2, lines 7 to 14: the least value with which an offspring replaces the parent or wins its slot.
// The parent's value never falls, so an offspring below it would never leave the archive.
GPUSUB_INLINE i64 archive_needs(const Schedule& schedule, const Run& run, const Progress& parent, i64 cost) {
  if (cost <= bound_of(schedule, parent.epoch)) return parent.value;
  if (cost > schedule.budget) return kUnreachable;
  return greater(parent.value, run.slots[slot_for(schedule, parent.epoch, cost)].value + 1);
}

// Returns true when the offspring is to replace the parent. Otherwise it takes its slot if it has earned it.
GPUSUB_INLINE bool archive_offer(const Schedule& schedule, const Run& run, const Progress& parent, i64 value, i64 cost,
                                 i64 time) {
  if (value < archive_needs(schedule, run, parent, cost)) return false;
  if (cost <= bound_of(schedule, parent.epoch)) return true;
  run.slots[slot_for(schedule, parent.epoch, cost)] = {value, cost, time, parent.journal_length};
  return false;
}

// The slot that competes with the parent when this epoch ends.
GPUSUB_INLINE Slot challenger(const Schedule& schedule, const Run& run, i64 epoch) {
  if (!schedule.archive) return run.slots[0];
  return epoch < schedule.epochs ? run.slots[epoch + 1] : empty_slot();
}

// An archive member belongs to the next bound, so that algorithm records the parent from before the challenge.
GPUSUB_INLINE void record_epoch(const Schedule& schedule, const Run& run, const Progress& before,
                                const Progress& after) {
  const Progress kept = schedule.archive ? before : after;
  run.checkpoints[before.epoch] = {kept.value, kept.cost, kept.journal_length};
  if (!schedule.archive) run.slots[0] = empty_slot();
}

}  // namespace gpusub

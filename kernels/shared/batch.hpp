// The state of a batch of runs. Python owns the arrays; gpusub/backends/layout.py reads these structs' fields.
#pragma once
#include "mutation.hpp"
#include "set_system.hpp"

namespace gpusub {

// Epoch e, from 0 to `epochs`, runs at bound e * step, and the last one at the budget.
struct Schedule {
  i64 budget, step, epochs;
  i64 opening, epoch_length, evaluations;  // epoch 0 takes `opening`, and the last one all that are left
  i64 slots;                               // for each run
};

struct Progress {
  i64 value, cost, time, epoch, journal_length;
  i64 level;  // the epoch whose bound holds: the current one, or the first that admits the run's start
};

// The value that a run would answer with if it were stopped now, and how often that has risen.
struct Best {
  i64 value, rise_count;
};

// After so many evaluations, a run's best rose to this value.
struct Rise {
  i64 evaluations, value;
};

// An offspring kept for later: the flips drawn at `time`, on the parent as it was at journal length `anchor`.
struct Slot {
  i64 value, cost, time, anchor;  // empty while the value is kLowest
};

constexpr i64 kNoTime = -1;

GPUSUB_INLINE Slot empty_slot() { return {kLowest, 0, kNoTime, 0}; }

struct Checkpoint {
  i64 value, cost, journal_length;
};

// For offspring with more flips than a GPU thread holds, each block has a share of these. Null where there are none.
struct Scratch {
  i64 longest;
  i32* flips;          // `longest`
  u64* keys;           // twice as many
  i32* cover_changes;  // one for each item, all 0 between uses
  u32* parity;         // a bit for each element, likewise
};

struct Batch {
  SetSystem sets;
  Mutation mutation;
  Schedule schedule;
  Scratch scratch;
  i64 runs, first_run;
  const i64* costs;
  i64 cost_stride;  // 0 when all runs share their costs
  u32* parents;
  u32* parity;  // scratch of the same shape, all zero between uses
  i64 parent_words;
  u64* cover;     // null with matrix scoring; a spare word for each run keeps it non-null without items
  i64* marginal;  // f(parent with v) - f(parent without v)
  Progress* progress;
  Slot* slots;
  Checkpoint* checkpoints;
  i32* journal;  // every flip that the parent took
  i64 journal_stride;
  i64 journal_limit;  // past this a run pauses for compaction; the stride leaves room for one more change of parent
  Best* bests;
  Rise* rises;  // in any order
  i64 rise_stride;
  i64 rise_limit;  // past this a run pauses likewise
  i64 stop_at;     // a run whose best reaches this skips to the end of its time
};

// One run's share of the batch.
struct Run {
  u32 number;
  const i64* costs;
  u32 *parent, *parity;
  u64* cover;
  i64* marginal;
  Slot* slots;
  Checkpoint* checkpoints;
  i32* journal;
  Best* best;
  Rise* rises;
};

GPUSUB_INLINE Run run_of(const Batch& batch, i64 index) {
  return {u32(batch.first_run + index),
          batch.costs + index * batch.cost_stride,
          batch.parents + index * batch.parent_words,
          batch.parity + index * batch.parent_words,
          batch.cover ? batch.cover + index * (batch.sets.item_count + 1) : nullptr,
          batch.cover ? batch.marginal + index * batch.sets.n : nullptr,
          batch.slots + index * batch.schedule.slots,
          batch.checkpoints + index * (batch.schedule.epochs + 1),
          batch.journal + index * batch.journal_stride,
          batch.bests + index,
          batch.rises + index * batch.rise_stride};
}

GPUSUB_INLINE i64 bound_of(const Schedule& schedule, const Progress& parent) {
  return parent.level < schedule.epochs ? parent.level * schedule.step : schedule.budget;
}

GPUSUB_INLINE i64 epoch_end(const Schedule& schedule, i64 epoch) {
  return epoch < schedule.epochs ? schedule.opening + epoch * schedule.epoch_length : schedule.evaluations;
}

GPUSUB_INLINE void next_epoch(Progress& parent) { parent.level = greater(parent.level, ++parent.epoch); }

GPUSUB_INLINE void record(const Run& run, i64 epoch, const Progress& solution) {
  run.checkpoints[epoch] = {solution.value, solution.cost, solution.journal_length};
}

GPUSUB_INLINE bool can_advance(const Batch& batch, const Run& run, const Progress& progress) {
  return progress.epoch <= batch.schedule.epochs && progress.journal_length <= batch.journal_limit &&
         run.best->rise_count <= batch.rise_limit;
}

}  // namespace gpusub

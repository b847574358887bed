// One run's turn on a thread: what every loop with delta scoring does to its parent.
#pragma once
#include <chrono>

#include "../objectives/marginals.hpp"
#include "offspring_stream.hpp"
#include "search.hpp"

namespace gpusub {

using Clock = std::chrono::steady_clock;

class Runner {
 public:
  Runner(const Batch& batch, const Screening& screening, i64 index, i64 threads)
      : stream_(batch.mutation, *screening.level, u32(batch.first_run + index)),
        batch_(batch),
        sets_(batch.sets),
        level_(*screening.level),
        run_(run_of(batch, index)),
        hints_(screening.hints_of(batch, index)),
        parent_(batch.progress[index]),
        threads_(threads),
        chunk_(screening.chunk) {}

  virtual ~Runner() = default;

 protected:
  struct Flips {
    const i32* elements;
    i64 count;
  };

  // Calls make_offspring(end) for stretches of time within one epoch, and closes the epochs by the Rules.
  template <class Rules, class MakeOffspring>
  Progress advance_by(i64 until, bool stopping, Clock::time_point deadline, MakeOffspring make_offspring) {
    while (can_advance(batch_, parent_)) {
      i64 end = epoch_end(batch_.schedule, parent_.epoch), start = parent_.time;
      if (stopping || start == end) {
        settle_cost();
        Progress before = parent_;
        Slot slot = Rules::challenger(batch_.schedule, run_, parent_.epoch);
        if (slot.value >= parent_.value) adopt(slot), settle_cost();
        Rules::end_epoch(batch_.schedule, run_, before, parent_);
        next_epoch(parent_);
        continue;
      }
      if (start >= until) break;
      make_offspring(lesser(end, until));
      if ((start ^ parent_.time) >= kWindow && Clock::now() > deadline) until = parent_.time;
    }
    return parent_;
  }

  // Makes the parent's cost exact, where a loop lets it be rough.
  virtual void settle_cost() {}

  virtual void flip(i32 v) { flip_and_tell(v, Unconcerned{}); }

  // Calls changed(u) for each other element whose marginal changes.
  template <class Changed>
  void flip_and_tell(i32 v, Changed changed) {
    const Run run = run_;  // copies, which no store can alias
    const Hints hints = hints_;
    toggle_bit(run.parent, v);
    auto refresh = [&](i32 u) {
      hints.refresh(sets_, run, u);
      changed(u);
    };
    auto prefetch_hint = [&](i32 u) { prefetch(hints.words + u); };
    flip_in_tables(sets_, run.cover, run.marginal, v, bit_at(run.parent, v), refresh, prefetch_hint);
    hints.repack(sets_, run, v);
  }

  void prefetch_element(i32 v) const {
    prefetch(sets_.row_start + v);
    prefetch(sets_.alone + v);
    prefetch(run_.costs + v);
  }

  // Takes the flips that wait at the journal's end. Additions go first, so that shared items stay covered.
  void commit(i64 count, i64 value, i64 cost) {
    i32* flips = run_.journal + parent_.journal_length;
    i64 additions = 0;
    for (i64 j = 0; j < count; j++)
      if (!bit_at(run_.parent, flips[j])) std::swap(flips[j], flips[additions++]);
    for (i64 j = 0; j < count; j++) {
      if (j + 2 < count) prefetch_element(flips[j + 2]);
      if (j + 1 < count) prefetch(sets_.row_items + sets_.row_start[flips[j + 1]]);
      flip(flips[j]);
    }
    parent_.journal_length += count;
    parent_.value = value;
    parent_.cost = cost;
  }

  virtual Flips flips_of(const Slot& slot) {
    i32 count = stream_.load(slot.time);
    return {stream_.flips(), count};
  }

  // The way from the parent to a slot is the set of elements flipped an odd number of times since its anchor.
  void adopt(const Slot& slot) {
    const Flips flips = flips_of(slot);
    i64 since = parent_.journal_length - slot.anchor, own = flips.count, count = 0;
    auto on_path = [&](i64 j) { return j < since ? run_.journal[slot.anchor + j] : flips.elements[j - since]; };
    for (i64 j = 0; j < since + own; j++) toggle_bit(run_.parity, on_path(j));
    for (i64 j = 0; j < since + own; j++) {
      if (!bit_at(run_.parity, on_path(j))) continue;
      toggle_bit(run_.parity, on_path(j));
      run_.journal[parent_.journal_length + count++] = on_path(j);
    }
    commit(count, slot.value, slot.cost);
  }

  OffspringStream stream_;
  const Batch& batch_;
  const SetSystem sets_;
  const VectorLevel& level_;
  const Run run_;
  const Hints hints_;
  Progress parent_;
  const i64 threads_, chunk_;
};

}  // namespace gpusub

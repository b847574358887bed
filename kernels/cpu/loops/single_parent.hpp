// One run with a single parent: what its loop does whatever the objective and the constraint.
#pragma once
#include <chrono>

#include "evaluator.hpp"

namespace gpusub {

using Clock = std::chrono::steady_clock;

inline Clock::time_point seconds_from_now(double seconds) {
  return Clock::now() + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
}

// What the runs of a batch share.
struct Setup {
  Batch batch;
  const VectorLevel* level;
  Hints scale;
  i64 threads;  // for each run
  i64 chunk;    // offspring that a thread takes at a time
};

class Loop {
 public:
  virtual ~Loop() = default;

  // The progress already holds the start's value and cost.
  virtual void start_from(Flips start) = 0;

  // Up to the time `until`, or less far if the deadline passes or the journal fills.
  // With `stopping`, it closes the remaining epochs without further offspring.
  virtual void advance(i64 until, bool stopping, Clock::time_point deadline) = 0;
};

template <class Rules, class F>
class SingleParent : public Loop {
 public:
  SingleParent(const Setup& setup, i64 index, const Objective& objective, const Constraint& constraint)
      : setup_(setup),
        batch_(setup.batch),
        index_(index),
        is_function_(objective.facts.is_function),
        run_(run_of(batch_, index)),
        own_(batch_, run_, *setup.level, objective, constraint, setup.scale),
        parent_(batch_.progress[index]) {}

  void start_from(Flips start) override {
    std::copy(start.begin(), start.end(), run_.journal);
    commit(start.count, parent_.value, parent_.cost);
    batch_.progress[index_] = parent_;
  }

  void advance(i64 until, bool stopping, Clock::time_point deadline) override {
    run_ = run_of(batch_, index_), parent_ = batch_.progress[index_];  // the journal may have moved or shrunk
    while (can_advance(batch_, run_, parent_)) {
      const i64 end = epoch_end(batch_.schedule, parent_.epoch), start = parent_.time;
      if (stopping || start >= end) {
        close_epoch();
        continue;
      }
      if (start >= until) break;
      fit_the_hints();
      make_offspring(lesser(end, until));
      if (has_enough()) parent_.time = batch_.schedule.evaluations;
      if ((start ^ parent_.time) >= kWindow && Clock::now() > deadline) until = parent_.time;
    }
    batch_.progress[index_] = parent_;
  }

 protected:
  // At least one, within the epoch, and none from the time `end` on.
  virtual void make_offspring(i64 end) = 0;

  virtual void flip(i32 v) { own_.flip(v, Unconcerned{}); }

  virtual Flips flips_of(const Slot& slot) { return own_.stream.load(slot.time); }

  bool has_enough() const { return run_.best->value >= batch_.stop_at; }
  bool must_pause() const { return !can_advance(batch_, run_, parent_) || has_enough(); }

  // Of an offspring that could be the answer.
  void note_value(i64 evaluations, i64 value) {
    Best& best = *run_.best;
    if (value <= best.value) return;
    best = {value, lesser(best.rise_count + 1, batch_.rise_stride)};  // a function may rise with every call
    run_.rises[best.rise_count - 1] = {evaluations, value};
  }

  // Takes the flips that wait at the journal's end. Additions go first, so that shared items stay covered.
  void commit(i64 count, i64 value, i64 cost) {
    i32* flips = run_.journal + parent_.journal_length;
    i64 additions = 0;
    for (i64 j = 0; j < count; j++)
      if (!bit_at(run_.parent, flips[j])) std::swap(flips[j], flips[additions++]);
    for (i64 j = 0; j < count; j++) {
      own_.objective.prefetch_flips(flips + j + 1, count - j - 1);
      flip(flips[j]);
    }
    parent_.journal_length += count;
    parent_.value = value;
    parent_.cost = cost;
  }

  const Setup& setup_;
  const Batch& batch_;
  const i64 index_;
  const bool is_function_;  // then it is shown every offspring that fits, copies too, in order of time
  Run run_;
  Evaluator<F> own_;
  Progress parent_;

 private:
  // Between two checkpoints a cost need not be exact: any that the same bounds admit behaves the same.
  void settle_cost() { parent_.cost = own_.constraint->settled_cost({run_.parent, parent_.cost}); }

  void close_epoch() {
    settle_cost();
    const Progress before = parent_;
    const Slot slot = Rules::challenger(batch_.schedule, run_, parent_.epoch);
    if (slot.value >= parent_.value) adopt(slot), settle_cost();
    Rules::end_epoch(batch_.schedule, run_, before, parent_);
    next_epoch(parent_);
  }

  // The way from the parent to a slot is the set of elements flipped an odd number of times since its anchor.
  void adopt(const Slot& slot) {
    const Flips flips = flips_of(slot);
    i64 since = parent_.journal_length - slot.anchor, count = 0;
    auto on_path = [&](i64 j) { return j < since ? run_.journal[slot.anchor + j] : flips.elements[j - since]; };
    for (i64 j = 0; j < since + flips.count; j++) toggle_bit(run_.parity, on_path(j));
    for (i64 j = 0; j < since + flips.count; j++) {
      if (!bit_at(run_.parity, on_path(j))) continue;
      toggle_bit(run_.parity, on_path(j));
      run_.journal[parent_.journal_length + count++] = on_path(j);
    }
    commit(count, slot.value, slot.cost);
  }

  // That is a pass over all elements, so it waits for as many offspring.
  void fit_the_hints() {
    const i64 shift = own_.objective.best_shift(own_.hints.value_shift);
    if (shift == own_.hints.value_shift || parent_.time < rescaled_at_ + batch_.mutation.n) return;
    own_.rescale(shift);
    rescaled_at_ = parent_.time;
  }

  i64 rescaled_at_ = 0;
};

}  // namespace gpusub

// The (1+lambda)-EA, with delta scoring.
#pragma once
#include <memory>

#include "../../shared/one_plus_lambda.hpp"
#include "single_parent.hpp"
#include "threads.hpp"

namespace gpusub {

class Generations : public Runner {
 public:
  using Runner::Runner;

  // Threads share the runs, unless there are few runs and each epoch is large enough to keep all of them busy.
  static bool shares_epochs(const Batch& batch, const Screening& screening) {
    return batch.schedule.epoch_length >= 4 * screening.chunk * screening.threads &&
           batch.runs < 4 * screening.threads && batch.runs % screening.threads != 0;
  }

  Progress advance(i64 until, bool stopping, Clock::time_point deadline) {
    return advance_by<OnePlusLambda>(until, stopping, deadline, [&](i64 end) { make_offspring(end); });
  }

 protected:
  // Raises `best` to the best feasible offspring in [start, end). The last of equals wins, so each window is read
  // backwards, and its earlier ties need no look.
  virtual void scan(OffspringStream& stream, i64 start, i64 end, Slot& best) const {
    Screen screen = hints_.within_bound(batch_, parent_, 0);
    const i64 bound = bound_of(batch_.schedule, parent_);
    for (i64 stop; start < end; start = stop) {
      stop = lesser(end, stream.seek(start) + kWindow);
      stream.rescreen(hints_.words);
      i64 needed = greater(parent_.value, best.value + (best.time >= stop)) - parent_.value;
      screen.needs[0] = hints_.need(sets_, needed);
      for (i64 time = stop; (time = stream.last_survivor(screen, start, time)) >= start;) {
        i32 count = stream.load(time);
        i64 cost = cost_after(run_, parent_.cost, stream.flips(), count);
        if (cost > bound) continue;
        i64 change = stream.scorer.change_if_promising(sets_, run_, stream.flips(), count, needed);
        if (change < needed) continue;
        best = {parent_.value + change, cost, time, parent_.journal_length};
        screen.needs[0] = hints_.need(sets_, needed = change + 1);
        stream.forget_survivors();
      }
    }
  }

  // Chunks are taken from the last to the first, for the same reason.
  void make_offspring(i64 end) {
    i64 start = parent_.time, chunks = (end - start + chunk_ - 1) / chunk_;
    parent_.time = end;
    if (chunks == 1) return scan(stream_, start, end, run_.slots[0]);
    i64 workers = clamped<i64>(chunks / 2, 1, threads_);
    std::vector<Slot> bests(workers, run_.slots[0]);
    share_out(chunks, workers, [&](i64 task, i64 worker) {
      auto stream = std::make_unique<OffspringStream>(batch_.mutation, level_, run_.number);
      Slot best = bests[worker];
      scan(*stream, greater(start, end - (task + 1) * chunk_), end - task * chunk_, best);
      bests[worker] = best;
    });
    for (const Slot& best : bests) run_.slots[0] = OnePlusLambda::better_of(run_.slots[0], best);
  }
};

}  // namespace gpusub

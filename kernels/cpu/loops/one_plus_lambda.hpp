// The (1+lambda)-EA.
#pragma once
#include "../../shared/one_plus_lambda.hpp"
#include "single_parent.hpp"
#include "threads.hpp"

namespace gpusub {

template <class F>
class LambdaLoop : public SingleParent<OnePlusLambda, F> {
  using Base = SingleParent<OnePlusLambda, F>;

 public:
  using Base::Base;

 protected:
  using Base::batch_, Base::own_, Base::parent_, Base::run_, Base::setup_;

  // The last of equals wins, so chunks are taken from the last to the first, and earlier ties need no look.
  void make_offspring(i64 end) override {
    const i64 start = parent_.time, chunk = setup_.chunk;
    if (F::kScoringWrites && setup_.threads == 1) end = lesser(end, start + (this->is_function_ ? 1 : chunk));
    const i64 chunks = (end - start + chunk - 1) / chunk;
    parent_.time = end;
    if (chunks == 1) return scan(own_, start, end, run_.slots[0]);
    std::vector<Evaluator<F>> helpers(clamped<i64>(chunks / 2, 1, setup_.threads) - 1, own_);
    std::vector<Slot> bests(helpers.size() + 1, run_.slots[0]);
    share_out(chunks, bests.size(), [&](i64 task, i64 worker) {
      Slot best = bests[worker];
      scan(worker ? helpers[worker - 1] : own_, greater(start, end - (task + 1) * chunk), end - task * chunk, best);
      bests[worker] = best;
    });
    for (const Slot& best : bests) run_.slots[0] = OnePlusLambda::better_of(run_.slots[0], best);
  }

 private:
  // Raises `best` to the best feasible offspring in [start, end). Each window is read backwards.
  void scan(Evaluator<F>& evaluator, i64 start, i64 end, Slot& best) const {
    OffspringStream& stream = evaluator.stream;
    const i64 bound = bound_of(batch_.schedule, parent_);
    Screen screen = evaluator.screen(parent_, bound);
    for (i64 stop; start < end; start = stop) {
      stop = lesser(end, stream.seek(start) + kWindow);
      stream.rescreen(evaluator.hints.words);
      i64 needed = greater(parent_.value, best.value + (best.time >= stop));
      screen.needs[0] = evaluator.hints.need(needed, parent_.value);
      for (i64 time = stop; (time = stream.last_survivor(screen, start, time)) >= start;) {
        const Flips flips = stream.load(time);
        const i64 cost = evaluator.cost_after(parent_, flips, bound).least;
        if (cost > bound) continue;
        const i64 value = evaluator.value_after(parent_, flips, needed);
        if (value < needed) continue;
        best = {value, cost, time, parent_.journal_length};
        screen.needs[0] = evaluator.hints.need(needed = value + 1, parent_.value);
        stream.forget_survivors();
      }
    }
  }
};

}  // namespace gpusub

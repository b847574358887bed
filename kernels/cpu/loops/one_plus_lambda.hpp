// The (1+lambda)-EA.
#pragma once
#include <algorithm>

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

  void make_offspring(i64 end) override {
    const i64 start = parent_.time, chunk = setup_.chunk;
    if (F::kScoringWrites && setup_.threads == 1) end = lesser(end, start + (this->is_function_ ? 1 : chunk));
    if (setup_.threads == 1 || end - start <= 3 * chunk)
      scan(own_, start, end, run_.slots[0], rises_);
    else
      scan_in_threads(start, end);
    parent_.time = end;
    for (const Rise& rise : rises_) {
      this->note_value(rise.evaluations, rise.value);
      if (!this->has_enough()) continue;
      parent_.time = rise.evaluations;
      break;
    }
    rises_.clear();
  }

 private:
  static constexpr i64 kManyTies = 16;

  void scan_in_threads(i64 start, i64 end) {
    const i64 chunk = setup_.chunk, chunks = (end - start + chunk - 1) / chunk;
    std::vector<Evaluator<F>> helpers(lesser(chunks / 2, setup_.threads) - 1, own_);
    std::vector<Slot> bests(helpers.size() + 1, run_.slots[0]);
    std::vector<std::vector<Rise>> rises(bests.size());
    share_out(chunks, bests.size(), [&](i64 task, i64 worker) {
      Slot best = bests[worker];
      const i64 first = start + task * chunk;
      scan(worker ? helpers[worker - 1] : own_, first, lesser(end, first + chunk), best, rises[worker]);
      bests[worker] = best;
    });
    for (const Slot& best : bests) run_.slots[0] = OnePlusLambda::better_of(run_.slots[0], best, batch_.stop_at);
    for (const std::vector<Rise>& own : rises) rises_.insert(rises_.end(), own.begin(), own.end());
    std::sort(rises_.begin(), rises_.end(), [](Rise a, Rise b) { return a.evaluations < b.evaluations; });
  }

  // Raises `best` to the best feasible offspring in [start, end), and lists each rise on the way.
  // The last of equals wins. So where ties come thick, they are passed over, and the last is then sought from the end.
  void scan(Evaluator<F>& evaluator, i64 start, i64 end, Slot& best, std::vector<Rise>& rises) const {
    if (best.value >= batch_.stop_at) return;
    OffspringStream& stream = evaluator.stream;
    Screen screen = evaluator.screen(parent_, bound_of(batch_.schedule, parent_));
    bool skips_ties = best.time >= end;
    i64 needed = greater(parent_.value, best.value + skips_ties);
    screen.needs[0] = evaluator.hints.need(needed, parent_.value);
    for (i64 stop; start < end; start = stop) {
      stop = lesser(end, stream.seek(start) + kWindow);
      stream.rescreen(evaluator.hints.words);
      for (i64 time = start; (time = stream.next_survivor(screen, time, stop)) < stop; time++) {
        const Slot before = best;
        if (!take_if_it_reaches(needed, evaluator, time, best)) continue;
        if (best.value > greater(before.value, parent_.value)) rises.push_back({time + 1, best.value});
        if (best.value >= batch_.stop_at) return;
        skips_ties = best.value == before.value && kManyTies * (time - before.time) < end - time && !this->is_function_;
        if (best.value + skips_ties == needed) continue;
        screen.needs[0] = evaluator.hints.need(needed = best.value + skips_ties, parent_.value);
        stream.forget_survivors();
      }
    }
    if (skips_ties) find_last_tie(evaluator, screen, end, best);
  }

  void find_last_tie(Evaluator<F>& evaluator, Screen& screen, i64 end, Slot& best) const {
    OffspringStream& stream = evaluator.stream;
    screen.needs[0] = evaluator.hints.need(best.value, parent_.value);
    for (i64 start; end > best.time + 1; end = start) {
      start = greater(best.time + 1, stream.seek(end - 1));
      stream.rescreen(evaluator.hints.words);
      for (i64 time = end; (time = stream.last_survivor(screen, start, time)) >= start;)
        if (take_if_it_reaches(best.value, evaluator, time, best)) return;
    }
  }

  bool take_if_it_reaches(i64 needed, Evaluator<F>& evaluator, i64 time, Slot& best) const {
    const Flips flips = evaluator.stream.load(time);
    const i64 bound = bound_of(batch_.schedule, parent_), cost = evaluator.cost_after(parent_, flips, bound).least;
    if (cost > bound) return false;
    const i64 value = evaluator.value_after(parent_, flips, needed);
    if (value >= needed) best = {value, cost, time, parent_.journal_length};
    return value >= needed;
  }

  std::vector<Rise> rises_;
};

}  // namespace gpusub

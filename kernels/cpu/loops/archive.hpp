// The (1+1)-EA with archive, with delta scoring.
#pragma once
#include "../../shared/archive.hpp"
#include "single_parent.hpp"

namespace gpusub {

class Steps : public Runner {
 public:
  using Runner::Runner;

  static bool shares_epochs(const Batch&, const Screening&) { return false; }

  Progress advance(i64 until, bool stopping, Clock::time_point deadline) {
    return advance_by<Archive>(until, stopping, deadline, [&](i64 end) { make_offspring(end); });
  }

 protected:
  void make_offspring(i64 end) { take_steps(lesser(end, parent_.time + chunk_)); }

  // Lets through what may replace the parent or win an archive slot, unless a cheaper slot already holds more.
  Screen screen_for_slots() const {
    Screen screen = hints_.within_bound(batch_, parent_, 0);
    i32 top = i32(lesser<i64>(kLevels - 1, batch_.schedule.epochs - parent_.level));
    i64 best_cheaper = parent_.value;
    for (i32 level = 1; level <= top; level++) {
      i64 held = run_.slots[parent_.level + level].value;
      bool stands_for_later_slots = level == kLevels - 1;
      screen.needs[level] = hints_.need(sets_, greater(best_cheaper, held + !stands_for_later_slots) - parent_.value);
      best_cheaper = greater(best_cheaper, held);
    }
    // A rounded cost can point at too low a level.
    for (i32 level = top - 1; level > 0; level--)
      screen.needs[level] = lesser(screen.needs[level], screen.needs[level + 1]);
    return screen;
  }

 private:
  void take_steps(i64 end) {
    Screen screen = screen_for_slots();
    while (parent_.time < end) {
      i64 stop = lesser(end, stream_.seek(parent_.time) + kWindow);
      stream_.rescreen(hints_.words);
      while ((parent_.time = stream_.next_survivor(screen, parent_.time, stop)) < stop) {
        i64 time = parent_.time++;
        i32 count = stream_.load(time);
        if (count == 0 && Archive::ignores_copy(batch_.schedule, parent_)) continue;
        i64 cost = cost_after(run_, parent_.cost, stream_.flips(), count);
        if (cost > batch_.schedule.budget) continue;
        i64 needed = Archive::needs(batch_.schedule, run_, parent_, cost) - parent_.value;
        i64 change = stream_.scorer.change_if_promising(sets_, run_, stream_.flips(), count, needed);
        if (change < needed) continue;
        bool same_thresholds = change == 0 && cost == parent_.cost;
        if (Archive::offer(batch_.schedule, run_, parent_, parent_.value + change, cost, time)) {
          for (i32 j = 0; j < count; j++) run_.journal[parent_.journal_length + j] = stream_.flips()[j];
          commit(count, parent_.value + change, cost);
          if (!can_advance(batch_, parent_)) return;
          stream_.rescreen(hints_.words);
        }
        if (!same_thresholds) screen = screen_for_slots();
      }
    }
  }
};

}  // namespace gpusub

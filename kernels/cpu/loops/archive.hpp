// The (1+1)-EA with archive.
#pragma once
#include "../../shared/archive.hpp"
#include "single_parent.hpp"

namespace gpusub {

template <class F>
class ArchiveLoop : public SingleParent<Archive, F> {
  using Base = SingleParent<Archive, F>;

 public:
  using Base::Base;

 protected:
  using Base::batch_, Base::own_, Base::parent_, Base::run_;

  void make_offspring(i64 end) override {
    end = lesser(end, parent_.time + this->setup_.chunk);
    OffspringStream& stream = own_.stream;
    Screen screen = screen_for_slots();
    while (parent_.time < end) {
      const i64 stop = lesser(end, stream.seek(parent_.time) + kWindow);
      stream.rescreen(own_.hints.words);
      while ((parent_.time = stream.next_survivor(screen, parent_.time, stop)) < stop) {
        if (take_step(parent_.time++)) screen = screen_for_slots();
        if (this->must_pause()) return;
      }
    }
  }

 private:
  // Returns whether the thresholds may have changed.
  bool take_step(i64 time) {
    const Schedule& schedule = batch_.schedule;
    const Flips flips = own_.stream.load(time);
    if (flips.count == 0 && Archive::ignores_copy(schedule, parent_) && !this->is_function_) return false;
    const Interval range = own_.cost_after(parent_, flips, schedule.budget);
    i64 cost = range.least;
    if (cost > schedule.budget) return false;
    // If its true slot is a later one, it matters only if it matches what this one holds.
    const i64 needed = greater(Archive::needs(schedule, run_, parent_, cost) - range.is_rough(), parent_.value);
    const i64 value = own_.value_after(parent_, flips, needed);
    if (value < needed) return false;
    if (range.is_rough() && range.most > first_bound_for(cost))
      cost = own_.constraint->exact_cost({run_.parent, parent_.cost}, flips);
    if (cost <= schedule.budget) this->note_value(time + 1, value);
    const bool differs = value != parent_.value || cost != parent_.cost;
    if (Archive::offer(schedule, run_, parent_, value, cost, time)) {
      std::copy(flips.begin(), flips.end(), run_.journal + parent_.journal_length);
      this->commit(flips.count, value, cost);
      own_.stream.rescreen(own_.hints.words);
    }
    return differs;
  }

  i64 first_bound_for(i64 cost) const {
    const Schedule& schedule = batch_.schedule;
    const i64 bound = bound_of(schedule, parent_);
    return cost <= bound ? bound : Archive::slot_for(schedule, parent_.level, cost) * schedule.step;
  }

  // Lets through what may replace the parent or win an archive slot, unless a cheaper slot already holds more.
  Screen screen_for_slots() const {
    Screen screen = own_.screen(parent_, bound_of(batch_.schedule, parent_));
    i32 top = i32(lesser<i64>(kLevels - 1, batch_.schedule.epochs - parent_.level));
    i64 best_cheaper = parent_.value;
    for (i32 level = 1; level <= top; level++) {
      i64 held = run_.slots[parent_.level + level].value;
      bool stands_for_later_slots = level == kLevels - 1;
      screen.needs[level] = own_.hints.need(greater(best_cheaper, held + !stands_for_later_slots), parent_.value);
      best_cheaper = greater(best_cheaper, held);
    }
    // A rounded cost can point at too low a level.
    for (i32 level = top - 1; level > 0; level--)
      screen.needs[level] = lesser(screen.needs[level], screen.needs[level + 1]);
    return screen;
  }
};

}  // namespace gpusub

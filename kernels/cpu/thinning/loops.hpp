// The two EAs with thinned sampling. Each goes back to its plain loop for the rest of an epoch where that is cheaper.
#pragma once
#include "../loops/archive.hpp"
#include "../loops/one_plus_lambda.hpp"
#include "candidates.hpp"

namespace gpusub {

struct Thinning {
  Interplay interplay;
  i64 draw_price;  // how many plain offspring cost as much as one candidate
  i64* scored;     // (runs, epochs + 1)
};

// `Derived` judges the candidates, and takes those that matter.
template <class Derived, class Plain>
class Thinned : public Plain {
 public:
  Thinned(const Setup& setup, i64 index, const Objective& objective, const Constraint& costs, const Thinning& thinning)
      : Plain(setup, index, objective, costs),
        candidates_(batch_, index, thinning.interplay),
        scored_(thinning.scored + index * (batch_.schedule.epochs + 1)),
        draw_price_(thinning.draw_price) {}

 protected:
  using Plain::batch_, Plain::parent_;

  // Returns what stands in the slot for the candidate's time. It is after all others, so a plain draw loses a tie.
  i64 keep_flips(i64 slot) {
    kept_[slot] = candidates_.flips();
    return kUnreachable + slot;
  }

  void restart() { candidates_.restart(parent_.time, epoch_end(batch_.schedule, parent_.epoch)); }

  Candidates candidates_;

 private:
  static constexpr i64 kTurns = 256, kPlainFlips = 1 << 22;  // between two looks at the clock

  void flip(i32 v) override {
    this->own_.flip(v, [&](i32 u) { candidates_.mark_stale(u); });
    candidates_.mark_stale(v);
  }

  Flips flips_of(const Slot& slot) override {
    if (slot.time < kUnreachable) return Plain::flips_of(slot);
    const std::vector<i32>& kept = kept_.at(slot.time - kUnreachable);
    return {kept.data(), i64(kept.size())};
  }

  void open_epoch() {
    kept_.erase(parent_.epoch);
    epoch_ = parent_.epoch, epoch_start_ = parent_.time, work_before_epoch_ = candidates_.work(), is_plain_ = false;
    restart();
  }

  // Candidates come too often, and have cost a quarter of an epoch more than plain draws would have.
  bool has_stopped_paying() const {
    i64 skipped = candidates_.settled_until() - epoch_start_;
    return candidates_.chance() * double(draw_price_) > 1 &&
           (candidates_.work() - work_before_epoch_) * draw_price_ > skipped + batch_.schedule.epoch_length / 4;
  }

  void draw_plainly(i64 end) {
    const i64 start = parent_.time;
    Plain::make_offspring(lesser(end, start + 1 + kPlainFlips / (1 + batch_.mutation.most_flips)));
    scored_[parent_.epoch] += parent_.time - start;
  }

  void make_offspring(i64 end) override {
    if (epoch_ != parent_.epoch) open_epoch();
    Derived& loop = static_cast<Derived&>(*this);
    auto judge = loop.judge();
    for (i64 turn = 0; turn < kTurns && parent_.time < end && !this->must_pause(); turn++) {
      if ((is_plain_ = is_plain_ || has_stopped_paying())) return draw_plainly(end);
      parent_.time = lesser(end, candidates_.next_time() + 1);
      if (candidates_.next_time() >= end) return;
      const Verdict verdict = candidates_.settle_next(judge);
      scored_[parent_.epoch] += verdict.was_drawn;
      if (!verdict.matters()) continue;
      this->note_value(parent_.time, parent_.value + verdict.gain);
      loop.take(parent_.value + verdict.gain, parent_.cost - verdict.saving);
      judge = loop.judge();
    }
  }

  i64* const scored_;
  const i64 draw_price_;
  i64 epoch_ = -1, epoch_start_ = 0, work_before_epoch_ = 0;
  bool is_plain_ = false;                 // for the rest of the epoch
  std::map<i64, std::vector<i32>> kept_;  // by slot: a candidate's flips cannot be drawn again from its time
};

// The first of the best offspring wins, which has the same distribution as the last.
class ThinnedLambda : public Thinned<ThinnedLambda, LambdaLoop<Marginals>> {
 public:
  using Thinned::Thinned;

  struct Judge {
    i64 least_saving, need;

    i64 needs(i64 saving) const { return saving < least_saving ? kUnreachable : need; }
    i64 least_need(i64 saving) const { return needs(saving); }
  };

  Judge judge() const {
    return {parent_.cost - bound_of(batch_.schedule, parent_),
            greater(run_.slots[0].value + 1, parent_.value) - parent_.value};
  }

  void take(i64 value, i64 cost) { run_.slots[0] = {value, cost, keep_flips(0), parent_.journal_length}; }
};

class ThinnedArchive : public Thinned<ThinnedArchive, ArchiveLoop<Marginals>> {
 public:
  using Thinned::Thinned;

  // An offspring below what a cheaper slot holds would be outdone before its bound came, so it does not matter.
  class Judge {
   public:
    Judge(const Schedule& schedule, const Run& run, const Progress& parent)
        : schedule_(schedule), run_(run), parent_(parent), last_(lesser(kAhead, schedule.epochs - parent.level)) {
      i64 best = parent.value;
      for (i64 ahead = 1; ahead <= last_; ahead++) {
        i64 held = run.slots[parent.level + ahead].value;
        least_[ahead] = greater(best, held + (ahead < kAhead)) - parent.value;
        best = greater(best, held);
      }
      for (i64 ahead = last_ - 1; ahead > 0; ahead--) least_[ahead] = lesser(least_[ahead], least_[ahead + 1]);
    }

    i64 needs(i64 saving) const {
      i64 least = least_need(saving);
      if (least == kUnreachable) return least;
      return greater(least, Archive::needs(schedule_, run_, parent_, parent_.cost - saving) - parent_.value);
    }

    i64 least_need(i64 saving) const {
      i64 cost = parent_.cost - saving;
      if (cost <= bound_of(schedule_, parent_)) return 0;
      if (cost > schedule_.budget) return kUnreachable;
      return least_[lesser(last_, Archive::slot_for(schedule_, parent_.level, cost) - parent_.level)];
    }

   private:
    static constexpr i64 kAhead = 32;  // this slot stands for all later ones

    Schedule schedule_;
    Run run_;
    Progress parent_;
    i64 last_, least_[kAhead + 1] = {};
  };

  Judge judge() const { return {batch_.schedule, run_, parent_}; }

  void take(i64 value, i64 cost) {
    const std::vector<i32>& flips = candidates_.flips();
    if (cost > bound_of(batch_.schedule, parent_)) {
      i64 slot = Archive::slot_for(batch_.schedule, parent_.level, cost);
      Archive::offer(batch_.schedule, run_, parent_, value, cost, keep_flips(slot));
    } else if (!flips.empty()) {
      std::copy(flips.begin(), flips.end(), run_.journal + parent_.journal_length);
      commit(flips.size(), value, cost);
      restart();
    }
  }
};

}  // namespace gpusub

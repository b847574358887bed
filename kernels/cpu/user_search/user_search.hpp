// The `search` of a user's algorithm: the twin of gpusub/algorithms/user/plain_search.py.
// The grid holds every sum of linear costs, so a subset may lie any way over the budget.
#pragma once
#include "../../shared/user_search.hpp"
#include "../constraints/cost_grid.hpp"
#include "../loops/population.hpp"
#include "../objectives/row_scorer.hpp"
#include "draws.hpp"
#include "focus.hpp"
#include "watch.hpp"

namespace gpusub {

// gpusub/model/user_run.py words it for the user.
struct Misuse {
  const char* kind;
  double given;
  i64 limit = 0;
};

class UserSearch : public SearchBoard {
 public:
  struct Scores {
    i64 value, units;  // in a search's numbers
    double cost;       // in the user's
  };

  // The states stand at the empty set, which has these linear costs.
  UserSearch(const UserRun& job, const States& empty, i64 units, Flips start, const VectorLevel& level,
             UserDraws::ExactThresholds exact, std::function<bool(i64 spent, i64 subsets)> report)
      : SearchBoard{empty.objective->n(), job.evaluations, 0, job.run, job.user_budget, 0, 0, 0, NAN},
        job_(job),
        is_function_(empty.objective->facts.is_function),
        is_linear_(empty.constraint->is_linear()),
        costs_add_up_(is_linear_ && !empty.constraint->groups),
        draws_(job.seed, u32(job.run), n, level, std::move(exact)),
        watch_([this, report] { return report(spent, subsets_held()); }),
        focus_(job.sets, empty.constraint->prices.least_added),
        start_{empty, 0, 0, 0, {0, units}} {
    flip(start_, start);
    keep(start_, {}, settled(start_), 0);
  }

  bool running() {
    watch_.tick();
    return spent < evaluations && best.value < job_.stop_at && !watch_.says_stop();
  }

  i64 fresh() { return hold(start_); }
  i64 copy(i64 x) { return hold(held(x)); }

  void free(i64 x) {
    held(x), forget(x);
    subsets_[x & kPlaceMask].reset();
    vacant_.push_back(x & kPlaceMask);
  }

  Flips mutate(double rate, bool plus) {
    if (!(rate > 0 && rate <= 1)) throw Misuse{"rate", rate};
    draws_.look_ahead([&](i32 v) { focus_.expect(v); });
    return draws_.mutate(rate, plus);
  }

  Flips positions(i64 count) {
    if (count < 0 || count > n) throw Misuse{"count", double(count), n};
    return draws_.positions(count);
  }

  i64 integer(i64 limit) {
    if (limit < 1) throw Misuse{"limit", double(limit)};
    return draws_.integer(limit);
  }

  double random() { return draws_.random(); }

  // Puts the value and the cost on the board.
  template <class Position>
  void score(i64 x, const Position* given, i64 count, double needed) {
    watch_.tick();
    if (spent >= evaluations) throw Misuse{"evaluations", 0, evaluations};
    if (Focus::Effect effect; x == focused_.handle && focus_.is_on(x) && focus_.add_up(given, count, effect)) {
      const i64 units = focused_.units + effect.cost, own = focused_.value + effect.value;
      if ((units > job_.budget) | (own <= best.value))
        return count_in({own, units, on_its_side(number_on(job_.grid, units), units)}, needed);
    }
    Held& parent = held(x);
    count_in(scored(parent, checked(given, count), needed), needed);
  }

  template <class Position>
  void apply(i64 x, const Position* given, i64 count) {
    watch_.tick();
    Held& subset = held(x);
    const Flips flips = checked(given, count);
    forget(x), flip(subset, flips);
    focus_.follow(x, flips);
  }

  double value_of(i64 x) {
    known_value = number(settled(held(x)).value), known = x;
    return known_value;
  }

  double cost_of(i64 x) { return settled(held(x)).cost; }
  i64 size_of(i64 x) { return held(x).size; }
  bool has(i64 x, i64 v) { return bit_at(held(x).bits(), in_range(v)); }

  void write_bits(i64 x, bool* bits) {
    const u32* words = held(x).bits();
    for (i32 v = 0; v < n; v++) bits[v] = bit_at(words, v);
  }

  i64 subsets_held() const { return subsets_.size() - vacant_.size(); }

  Scores best;
  std::vector<u32> best_bits;
  std::vector<i64> history;  // (evaluations, value) wherever the best rose

 private:
  static constexpr i64 kPlaceBits = 24, kPlaceMask = (1 << kPlaceBits) - 1, kNoRecord = ~kLowest;

  struct Held {
    States states;
    i64 handle, size;
    i64 surplus;    // of elements beyond their groups' limits
    Scores scores;  // unless it `is_settled`, only linear costs' units are true
    bool is_settled = false;
    i64 version = 0;  // which a copy shares until either changes

    const u32* bits() const { return states.objective->bits(); }
  };

  // Kept where scoring is dear, since the offspring that is applied is mostly the one just scored.
  struct Offspring {
    i64 parent_version = -1;
    std::vector<i32> flips;
    Scores scores;
  };

  double number(i64 value) const {
    return is_function_ ? double_of(value) : number_on(job_.scale, value + job_.offset);
  }

  void forget(i64 x) {
    if (x == known) known_value = NAN;
    if (x == focused_.handle) focused_.handle = kLowest;
  }

  Held& held(i64 x) {
    const size_t place = x & kPlaceMask;
    if (place >= subsets_.size() || !subsets_[place] || subsets_[place]->handle != x) throw Misuse{"handle", double(x)};
    return *subsets_[place];
  }

  i64 hold(const Held& subset) {
    auto own = std::make_unique<Held>(subset);
    watch_.tick();
    if (subsets_held() > kPlaceMask) throw Misuse{"subsets", double(subsets_held())};
    if (vacant_.empty()) vacant_.push_back(subsets_.size()), subsets_.emplace_back();
    const i64 place = vacant_.back();
    vacant_.pop_back();
    return (subsets_[place] = std::move(own))->handle = ++handles_ << kPlaceBits | place;
  }

  i32 in_range(i64 v) const {
    if (v < 0 || v >= n) throw Misuse{"position", double(v), n};
    return i32(v);
  }

  // A position that is given twice flips back.
  template <class Position>
  Flips checked(const Position* given, i64 count) {
    if (i64(flips_.size()) < count) flips_.resize(2 * count), reader_.emplace(n, 2 * count);
    i32* flips = flips_.data();
    for (i64 j = 0; j < count; j++) flips[j] = in_range(given[j]);
    if (count < 2 || (count == 2 && flips[0] != flips[1])) return {flips, count};
    return {reader_->flips(), reader_->read(flips, count)};
  }

  // Of the budget, where the exact cost is.
  double on_its_side(double number, i64 units) const {
    const bool fits = units <= job_.budget;
    return clamped(number, floors_[fits], ceilings_[fits]);
  }

  void count_in(const Scores& y, double needed) {
    const double own = y.value == kLowest ? -HUGE_VAL : number(y.value);
    value = own < needed ? -HUGE_VAL : own, cost = y.cost, spent++;
  }

  // What may be the best so far is always scored exactly.
  Scores scored(Held& parent, Flips flips, double needed) {
    Scores y = costs_after(parent, flips);
    const i64 record = y.cost <= budget ? best.value : kNoRecord, before = parent.states.objective->value();
    auto matters = [&](i64 most) { return before + most > record || !(number(before + most) < needed); };
    if (!focus_.serves(parent.handle, parent.bits()))
      y.value = parent.states.objective->value_after(flips);
    else if ((y.value = focus_.change(flips, matters)) != kLowest)
      y.value += before;
    focused_ = {costs_add_up_ && focus_.is_on(parent.handle) ? parent.handle : kLowest, before, parent.scores.units};
    if (y.value > record) keep(parent, flips, y, spent + 1);
    if ((is_function_ || !is_linear_) && y.value != kLowest) {
      last_.parent_version = parent.version, last_.scores = y;
      last_.flips.assign(flips.begin(), flips.end());
    }
    return y;
  }

  Scores costs_after(Held& parent, Flips flips) {
    Constraint& constraint = *parent.states.constraint;
    const Subset subset = {parent.bits(), parent.scores.units};
    const i64 units = is_linear_ ? constraint.cost(subset, flips, 0).least : 0;
    if (parent.surplus + constraint.groups.growth_of_surplus(subset.bits, flips)) return {0, units, HUGE_VAL};
    Scores y = {0, units, is_linear_ ? number_on(job_.grid, units) : constraint.number_after(subset, flips)};
    if (!is_linear_) y.units = cost_on(job_.grid, y.cost);
    y.cost = on_its_side(y.cost, y.units);
    return y;
  }

  void flip(Held& subset, Flips flips) {
    Constraint& constraint = *subset.states.constraint;
    subset.is_settled = subset.version == last_.parent_version &&
                        std::equal(flips.begin(), flips.end(), last_.flips.begin(), last_.flips.end());
    if (subset.is_settled)
      subset.scores = last_.scores;
    else if (is_linear_)
      subset.scores.units = constraint.cost({subset.bits(), subset.scores.units}, flips, 0).least;
    subset.surplus += constraint.groups.growth_of_surplus(subset.bits(), flips), subset.version = ++versions_;
    for (i32 v : flips) subset.size += 1 - 2 * bit_at(subset.bits(), v);
    subset.states.flip(flips);
  }

  const Scores& settled(Held& subset) {
    if (subset.is_settled) return subset.scores;
    Scores own = costs_after(subset, {});
    own.value = subset.states.objective->value_after({});
    subset.is_settled = true;
    return subset.scores = own;
  }

  void keep(const Held& parent, Flips flips, const Scores& y, i64 time) {
    if (time > 0 && best.value >= job_.stop_at) return;  // the run has ended, although its function has yet to ask
    best = y;
    best_bits.assign(parent.bits(), parent.bits() + (n + 31) / 32);
    for (i32 v : flips) toggle_bit(best_bits.data(), v);
    history.insert(history.end(), {time, y.value});
  }

  const UserRun job_;
  const bool is_function_, is_linear_, costs_add_up_;
  const double floors_[2] = {std::nextafter(budget, HUGE_VAL), 0}, ceilings_[2] = {HUGE_VAL, budget};
  UserDraws draws_;
  Watch watch_;
  Focus focus_;
  Held start_;
  Offspring last_;
  struct {
    i64 handle = kLowest, value, units;
  } focused_;  // the subset whose offspring need nothing but the focus
  std::vector<std::unique_ptr<Held>> subsets_;
  std::vector<i64> vacant_;
  i64 handles_ = 0, versions_ = 0;
  std::vector<i32> flips_;
  std::optional<RowReader> reader_;
};

}  // namespace gpusub

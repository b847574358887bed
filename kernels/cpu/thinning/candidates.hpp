// The offspring of one parent that may matter, in the order of their times. docs/methods.md has the method and the
// proof, and gpusub/backends/arrays/thinning is the twin of this folder.
#pragma once
#include "../objectives/scorer.hpp"
#include "review.hpp"

namespace gpusub {

struct Verdict {
  bool was_drawn = false;  // its box was still alive
  i64 gain = kLowest, saving = 0, need = kUnreachable;

  bool matters() const { return gain >= need; }
};

class Candidates {
 public:
  Candidates(const Batch& batch, i64 index, const Interplay& interplay)
      : sets_(batch.sets),
        mutation_(batch.mutation),
        run_(run_of(batch, index)),
        classes_(sets_.n),
        boxes_(sets_, run_, interplay) {}

  void mark_stale(i32 v) { classes_.mark_stale(v); }

  // For a new parent or bound, which will be gone by the time `horizon`.
  void restart(i64 time, i64 horizon) {
    boxes_.restart(classes_.refreshed(run_), mutation_);
    began_ = time, horizon_ = horizon;
    work_ += kRestartWork + boxes_.stored() / kStoredPerWork;
    wait_from(time);
  }

  i64 settled_until() const { return waited_from_; }
  i64 next_time() const { return next_time_; }
  double chance() const { return boxes_.lottery.total(); }  // that an offspring is a candidate
  i64 work() const { return work_; }                        // so far, in candidates or what costs as much
  const std::vector<i32>& flips() const { return flips_; }

  // An offspring's saving is the parent's cost less its own. `judge.needs(saving)` is the least gain with which it
  // matters, and `judge.least_need(saving)` is no more than that for any saving up to this one. Neither may fall before
  // the restart.
  template <class Judge>
  Verdict settle_next(const Judge& judge) {
    auto may_matter = [&](const Box& box) {
      i64 need = judge.least_need(box.saving);
      return need < kUnreachable && box.gain >= need;
    };
    const i32 ticket = boxes_.lottery.pick(pick_);
    const Box box = boxes_[ticket];
    const Verdict verdict = may_matter(box) ? drawn_from(box, judge) : Verdict{};
    if (!verdict.was_drawn || boxes_.has_one_offspring(box)) {  // no offspring matters twice
      boxes_.lottery.remove(ticket);
    } else if (!verdict.matters() && boxes_.stored() <= kMostStored + 8 * sets_.n) {
      const double draws = boxes_.lottery.chance_of(ticket) * outlook();
      const i64 least_need = judge.least_need(box.saving);
      if (Cut cut = Review(boxes_, box, run_, flips_.data(), draws).cut(least_need, verdict.need > least_need))
        work_ += boxes_.narrow(ticket, cut, may_matter);
    }
    work_++;
    wait_from(next_time_ + 1);
    return verdict;
  }

 private:
  static constexpr u32 kFirstBlock = 0x80000000;  // above all that a plain draw can reach
  static constexpr i64 kMostStored = 1 << 20, kRestartWork = 8, kStoredPerWork = 8;
  static constexpr double kOutlook = 32;

  RandomBlock random_block(u32 block) const {
    return philox(mutation_.seed, run_.number, waited_from_, kFirstBlock + block);
  }

  void wait_from(i64 time) {
    waited_from_ = time;
    RandomBlock block = random_block(0);
    next_time_ = time + failures_before(chance(), uniform_from(block.w0, block.w1));
    pick_ = uniform_from(block.w2, block.w3);
  }

  // Floyd's way to draw without replacement, for each part.
  void draw(const Box& box) {
    const Pools& pools = boxes_.pools;
    RandomBlock block = {};
    flips_.clear();
    for (const Part& part : boxes_.parts_of(box))
      for (i32 size = pools.size(part.pool), last = size - part.count; last < size; last++) {
        u32 drawn = u32(flips_.size());
        block = drawn % 4 == 0 ? random_block(1 + drawn / 4) : RandomBlock{block.w1, block.w2, block.w3, 0};
        i32 v = pools.member(part.pool, below(block.w0, last + 1));
        if (bit_at(run_.parity, v)) v = pools.member(part.pool, last);
        toggle_bit(run_.parity, v);
        flips_.push_back(v);
      }
    for (i32 v : flips_) toggle_bit(run_.parity, v);
  }

  template <class Judge>
  Verdict drawn_from(const Box& box, const Judge& judge) {
    draw(box);
    Verdict verdict = {true};
    for (i32 v : flips_) verdict.saving = greater(verdict.saving - cost_of_flip(run_, v), -kUnreachable);
    if ((verdict.need = judge.needs(verdict.saving)) < kUnreachable)
      verdict.gain = scorer_.change_if_promising(sets_, run_, flips_.data(), i32(flips_.size()), verdict.need);
    return verdict;
  }

  // How long the boxes are likely to last as they are. The longer the needs have had to rise, the less often they do.
  double outlook() const { return lesser(double(horizon_ - next_time_), kOutlook * double(next_time_ - began_ + 1)); }

  const SetSystem sets_;
  const Mutation mutation_;
  const Run run_;
  Classes classes_;
  Boxes boxes_;
  Scorer scorer_;
  std::vector<i32> flips_;
  i64 waited_from_ = 0, next_time_ = 0, began_ = 0, horizon_ = 0, work_ = 0;
  double pick_ = 0;
};

}  // namespace gpusub

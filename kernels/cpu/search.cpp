// Both of the paper's algorithms with delta scoring.
#include "search.hpp"

#include <chrono>
#include <memory>

#include "scorer.hpp"
#include "tables.hpp"
#include "threads.hpp"

namespace gpusub {
namespace {

using Clock = std::chrono::steady_clock;

// One thread's view of one run's stream of offspring.
class OffspringStream {
 public:
  OffspringStream(const Mutation& mutation, const VectorLevel& level, u32 run)
      : mutation_(mutation), level_(level), run_(run), flips_(greater<i64>(mutation.most_flips, kWindowFlips)) {
    window_.start = -1;
    for (i32& flip : window_.flips[3]) flip = i32(mutation.n);
  }

  // Makes the window that holds `time` current and returns its start.
  i64 seek(i64 time) {
    if (window_.start != (time & -kWindow)) {
      window_.start = time & -kWindow;
      level_.draw(mutation_, run_, window_);
    }
    return window_.start;
  }

  void rescreen(const u32* hints) {
    group_ = -1;
    for (i32 j = 0; j < window_.long_count; j++)
      window_.fourth_hints[window_.long_lanes[j]] = hints[window_.flips[3][window_.long_lanes[j]]];
  }

  // The first time in [from, to) that passes the screen, or `to`. The rest of its group is remembered: that stays
  // valid while the screen only tightens, and any other change calls for rescreen().
  i64 next_survivor(const Screen& screen, i64 from, i64 to) {
    for (; from < to; from = group_ + kGroup) {
      if (group_ != (from & -kGroup)) {
        group_ = from & -kGroup;
        i32 lane = i32(from - window_.start);
        survivors_ = level_.survivors(window_, screen, lane) | window_.overlong_mask[lane / kGroup];
      }
      if (u64 ahead = survivors_ >> (from - group_)) return lesser(to, from + lowest_bit(ahead));
    }
    return to;
  }

  // Puts an offspring's flips into flips() and returns their number.
  i32 load(i64 time) {
    i64 lane = time - window_.start;
    if (window_.start < 0 || lane < 0 || lane >= kWindow || window_.overlong_mask[lane / 64] >> lane % 64 & 1)
      return draw_flips(mutation_, run_, time, flips_.data());
    i32 count = 0;
    for (i32 j = 0; j < kWindowFlips; j++) count += (flips_[j] = window_.flips[j][lane]) != mutation_.n;
    return count;
  }

  const i32* flips() const { return flips_.data(); }
  const Window& window() const { return window_; }

  Scorer scorer;

 private:
  Window window_ = {};
  const Mutation& mutation_;
  const VectorLevel& level_;
  u32 run_;
  std::vector<i32> flips_;
  i64 group_ = -1;
  u64 survivors_ = 0;
};

Hints hints_of(const Batch& batch, const CpuSettings& settings, i64 index) {
  return {settings.scale, settings.hints + index * (batch.sets.n + 1)};
}

class Runner {
 public:
  Runner(const Batch& batch, const CpuSettings& settings, const VectorLevel& level, i64 index, i64 threads,
         Clock::time_point deadline)
      : stream_(batch.mutation, level, u32(batch.first_run + index)),
        batch_(batch),
        sets_(batch.sets),
        level_(level),
        run_(run_of(batch, index)),
        hints_(hints_of(batch, settings, index)),
        parent_(batch.progress[index]),
        threads_(threads),
        chunk_(settings.chunk),
        deadline_(deadline) {}

  Progress advance(i64 until, bool stopping) {
    while (can_advance(batch_, parent_)) {
      i64 end = epoch_end(batch_.schedule, parent_.epoch), start = parent_.time;
      if (stopping || start == end) {
        close_epoch();
        continue;
      }
      if (start >= until) break;
      if (batch_.schedule.archive)
        archive_steps(lesser(lesser(end, until), start + chunk_));
      else
        lambda_offspring(lesser(end, until));
      if ((start ^ parent_.time) >= kWindow && Clock::now() > deadline_) until = parent_.time;
    }
    return parent_;
  }

 private:
  void flip(i32 v) {
    toggle_bit(run_.parent, v);
    flip_in_tables(sets_, run_.cover, run_.marginal, v, bit_at(run_.parent, v),
                   [&](i32 u) { hints_.refresh(sets_, run_, u); });
    hints_.repack(sets_, run_, v);
  }

  // Takes the flips that wait at the journal's end. Additions go first, so that shared items stay covered.
  void commit(i64 count, i64 value, i64 cost) {
    i32* flips = run_.journal + parent_.journal_length;
    i64 additions = 0;
    for (i64 j = 0; j < count; j++)
      if (!bit_at(run_.parent, flips[j])) std::swap(flips[j], flips[additions++]);
    for (i64 j = 0; j < count; j++) flip(flips[j]);
    parent_.journal_length += count;
    parent_.value = value;
    parent_.cost = cost;
  }

  // The way from the parent to a slot is the set of elements flipped an odd number of times since its anchor.
  void adopt(const Slot& slot) {
    i32 own = stream_.load(slot.time);
    i64 since = parent_.journal_length - slot.anchor, count = 0;
    auto on_path = [&](i64 j) { return j < since ? run_.journal[slot.anchor + j] : stream_.flips()[j - since]; };
    for (i64 j = 0; j < since + own; j++) toggle_bit(run_.parity, on_path(j));
    for (i64 j = 0; j < since + own; j++) {
      if (!bit_at(run_.parity, on_path(j))) continue;
      toggle_bit(run_.parity, on_path(j));
      run_.journal[parent_.journal_length + count++] = on_path(j);
    }
    commit(count, slot.value, slot.cost);
  }

  void close_epoch() {
    Progress before = parent_;
    Slot slot = challenger(batch_.schedule, run_, parent_.epoch);
    if (slot.value >= parent_.value) adopt(slot);
    record_epoch(batch_.schedule, run_, before, parent_);
    parent_.epoch++;
  }

  void archive_steps(i64 end) {
    Screen screen = hints_.for_archive(batch_, run_, parent_);
    while (parent_.time < end) {
      i64 stop = lesser(end, stream_.seek(parent_.time) + kWindow);
      stream_.rescreen(hints_.words);
      while ((parent_.time = stream_.next_survivor(screen, parent_.time, stop)) < stop) {
        i64 time = parent_.time++;
        i32 count = stream_.load(time);
        if (count == 0 && parent_.cost <= bound_of(batch_.schedule, parent_.epoch)) continue;
        i64 cost = cost_after(run_, parent_.cost, stream_.flips(), count);
        if (cost > batch_.schedule.budget) continue;
        i64 needed = archive_needs(batch_.schedule, run_, parent_, cost) - parent_.value;
        i64 change = stream_.scorer.change_if_promising(sets_, run_, stream_.flips(), count, needed);
        if (change < needed) continue;
        bool same_thresholds = change == 0 && cost == parent_.cost;
        if (archive_offer(batch_.schedule, run_, parent_, parent_.value + change, cost, time)) {
          for (i32 j = 0; j < count; j++) run_.journal[parent_.journal_length + j] = stream_.flips()[j];
          commit(count, parent_.value + change, cost);
          if (!can_advance(batch_, parent_)) return;
          stream_.rescreen(hints_.words);
        }
        if (!same_thresholds) screen = hints_.for_archive(batch_, run_, parent_);
      }
    }
  }

  // Raises `best` to the best feasible offspring in [time, end).
  void scan(OffspringStream& stream, i64 time, i64 end, Slot& best) const {
    auto needed = [&] { return greater(parent_.value, best.value + (best.time >= end)) - parent_.value; };
    Screen screen = hints_.within_bound(batch_, parent_, needed());
    i64 bound = bound_of(batch_.schedule, parent_.epoch);
    while (time < end) {
      i64 stop = lesser(end, stream.seek(time) + kWindow);
      stream.rescreen(hints_.words);
      for (; (time = stream.next_survivor(screen, time, stop)) < stop; time++) {
        i32 count = stream.load(time);
        i64 cost = cost_after(run_, parent_.cost, stream.flips(), count);
        if (cost > bound) continue;
        i64 change = stream.scorer.change_if_promising(sets_, run_, stream.flips(), count, needed());
        if (change < needed()) continue;
        best = {parent_.value + change, cost, time, parent_.journal_length};
        screen.needs[0] = hints_.need(sets_, needed());
      }
    }
  }

  // Chunks are taken from the last to the first: the last of equals wins, so earlier ties need no second look.
  void lambda_offspring(i64 end) {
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
    for (const Slot& best : bests)
      if (outranks(best.value, best.time, run_.slots[0])) run_.slots[0] = best;
  }

  OffspringStream stream_;
  const Batch& batch_;
  const SetSystem sets_;
  const VectorLevel& level_;
  const Run run_;
  const Hints hints_;
  Progress parent_;
  const i64 threads_, chunk_;
  const Clock::time_point deadline_;
};

}  // namespace

void start_runs(const Batch& batch, const CpuSettings& settings) {
  share_out(batch.runs, settings.threads, [&](i64 index, i64) {
    const SetSystem sets = batch.sets;
    const Run run = run_of(batch, index);
    const Hints hints = hints_of(batch, settings, index);
    for (i32 v = 0; v < sets.n; v++) {
      run.marginal[v] = sets.alone[v];
      hints.repack(sets, run, v);
    }
  });
}

void advance_runs(const Batch& batch, const CpuSettings& settings, const VectorLevel& level, i64 until, bool stopping,
                  double seconds) {
  auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
  // Threads share the runs, unless there are few runs and each epoch is large enough to keep all of them busy.
  bool large_epochs = !batch.schedule.archive && batch.schedule.epoch_length >= 4 * settings.chunk * settings.threads;
  bool share_epochs = large_epochs && batch.runs < 4 * settings.threads && batch.runs % settings.threads != 0;
  i64 run_threads = share_epochs ? 1 : lesser(settings.threads, batch.runs);
  share_out(batch.runs, run_threads, [&](i64 index, i64) {
    if (!stopping && batch.progress[index].time > 0 && Clock::now() > deadline) return;
    auto runner = std::make_unique<Runner>(batch, settings, level, index, settings.threads / run_threads, deadline);
    batch.progress[index] = runner->advance(until, stopping);
  });
}

u64 draw_only(const Mutation& mutation, const VectorLevel& level, i64 offspring) {
  auto stream = std::make_unique<OffspringStream>(mutation, level, 0);
  u64 checksum = 0;
  for (i64 start = 0; start < offspring; start += kWindow) {
    stream->seek(start);
    for (i32 word = 0; word < kWindowWords; word++)
      for (u64 bits = stream->window().overlong_mask[word]; bits; bits &= bits - 1)
        checksum += stream->load(start + word * 64 + lowest_bit(bits));
  }
  return checksum;
}

}  // namespace gpusub

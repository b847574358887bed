// Shares a batch's runs among the threads.
#include "search.hpp"

#include "../thinning/loops.hpp"
#include "archive.hpp"
#include "chance_loops.hpp"
#include "one_plus_lambda.hpp"

namespace gpusub {
namespace {

template <class MakeLoop>
void take_turns(const Batch& batch, i64 threads, i64 until, bool stopping, double seconds, MakeLoop make_loop) {
  auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
  share_out(batch.runs, threads, [&](i64 index, i64) {
    if (!stopping && batch.progress[index].time > 0 && Clock::now() > deadline) return;
    batch.progress[index] = make_loop(index)->advance(until, stopping, deadline);
  });
}

template <class Loop, class... Costs>
void advance_runs(const Batch& batch, const Screening& screening, i64 until, bool stopping, double seconds,
                  const Costs&... costs) {
  i64 run_threads = Loop::shares_epochs(batch, screening) ? 1 : lesser(screening.threads, batch.runs);
  take_turns(batch, run_threads, until, stopping, seconds, [&](i64 index) {
    return std::make_unique<Loop>(batch, screening, costs..., index, screening.threads / run_threads);
  });
}

}  // namespace

void start_runs(const Batch& batch, const Screening& screening) {
  share_out(batch.runs, screening.threads, [&](i64 index, i64) {
    const SetSystem sets = batch.sets;
    const Run run = run_of(batch, index);
    const Hints hints = screening.hints_of(batch, index);
    const bool is_empty = batch.progress[index].journal_length == 0;
    for (i32 v = 0; v < sets.n; v++) {
      if (is_empty) run.marginal[v] = sets.alone[v];
      hints.repack(sets, run, v);
    }
  });
}

void advance_steps(const Batch& batch, const Screening& screening, i64 until, bool stopping, double seconds) {
  advance_runs<Steps>(batch, screening, until, stopping, seconds);
}

void advance_generations(const Batch& batch, const Screening& screening, i64 until, bool stopping, double seconds) {
  advance_runs<Generations>(batch, screening, until, stopping, seconds);
}

void advance_chance_steps(const Batch& batch, const Screening& screening, const ChanceCosts& costs, i64 until,
                          bool stopping, double seconds) {
  advance_runs<ChanceSteps>(batch, screening, until, stopping, seconds, costs);
}

void advance_chance_generations(const Batch& batch, const Screening& screening, const ChanceCosts& costs, i64 until,
                                bool stopping, double seconds) {
  advance_runs<ChanceGenerations>(batch, screening, until, stopping, seconds, costs);
}

void advance_thinned_steps(const Batch& batch, const Screening& screening, Thinning& thinning, i64 until, bool stopping,
                           double seconds) {
  take_turns(batch, screening.threads, until, stopping, seconds,
             [&](i64 index) { return std::make_unique<ThinnedSteps>(batch, screening, index, thinning); });
}

void advance_thinned_generations(const Batch& batch, const Screening& screening, Thinning& thinning, i64 until,
                                 bool stopping, double seconds) {
  take_turns(batch, screening.threads, until, stopping, seconds,
             [&](i64 index) { return std::make_unique<ThinnedGenerations>(batch, screening, index, thinning); });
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

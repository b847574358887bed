// The operations of gpusub.Parents. Flips lie in rows of equal width, where a negative entry is no flip.
#pragma once
#include "../objectives/marginals.hpp"
#include "../objectives/row_scorer.hpp"
#include "offspring_stream.hpp"
#include "threads.hpp"

namespace gpusub {

// Calls work(run, first, end) for stretches of each run's `count` offspring. A small job starts no thread.
template <class MakeWork>
void in_stretches(i64 runs, i64 count, i64 threads, MakeWork make_work) {
  constexpr i64 kStretch = 8192;
  share_out((runs * count + kStretch - 1) / kStretch, threads, [&](i64 task, i64) {
    auto work = make_work();
    for (i64 at = task * kStretch, end = lesser(at + kStretch, runs * count); at < end;) {
      i64 run = at / count, stop = lesser(end, (run + 1) * count);
      work(run, at - run * count, stop - run * count);
      at = stop;
    }
  });
}

// The stride is 0 where all runs share a mutation.
inline void draw_rows(const Mutation* mutations, i64 stride, const VectorLevel& level, i64 first_run, i64 runs,
                      i64 first_time, i64 count, i64 width, i32* rows, i64 threads) {
  constexpr i64 kWorthAWindow = 32;
  in_stretches(runs, count, threads, [&] {
    return [&](i64 run, i64 first, i64 end) {
      OffspringStream stream(mutations[run * stride], level, u32(first_run + run));
      const bool by_windows = end - first >= kWorthAWindow && width >= kWindowFlips;
      for (i64 time = first_time + first, last = first_time + end; time < last;) {
        i64 stop = by_windows ? lesser(last, stream.seek(time) + kWindow) : last;
        i32* row = rows + (run * count + time - first_time) * width;
        std::fill_n(row, (stop - time) * width, -1);
        if (by_windows) stream.copy_short(time, stop, row, width);
        for (; time < stop; time++, row += width)
          if (!by_windows || stream.is_overlong(time)) {
            const Flips flips = stream.load(time);
            std::copy(flips.begin(), flips.end(), row);
          }
      }
    };
  });
}

inline void score_rows(const Batch& batch, const Signature* signatures, const i32* rows, i64 count, i64 width,
                       i64* values, i64* costs, i64 threads) {
  in_stretches(batch.runs, count, threads, [&] {
    return [&, scorer = RowScorer(batch.sets, signatures, width)](i64 index, i64 first, i64 end) mutable {
      for (i64 at = index * count + first, stop = index * count + end; at < stop; at += RowScorer::kMostRows)
        scorer.score(run_of(batch, index), batch.progress[index], rows + at * width,
                     i32(lesser<i64>(stop - at, RowScorer::kMostRows)), values + at, costs + at);
    };
  });
}

// Flips a row in a run's parent. The journal then holds just those flips.
inline void apply_row(const Batch& batch, i64 index, const i32* row, i64 width) {
  const Run run = run_of(batch, index);
  Progress& parent = batch.progress[index];
  RowReader reader(batch.sets.n, width);
  parent.journal_length = reader.read(row, width);
  for (i64 j = 0; j < parent.journal_length; j++) {
    i32 v = run.journal[j] = reader.flips()[j];
    parent.value += sign_of_flip(run, v) * run.marginal[v];
    parent.cost += cost_of_flip(run, v);
    toggle_bit(run.parent, v);
    flip_in_tables(batch.sets, run.cover, run.marginal, v, bit_at(run.parent, v));
  }
}

}  // namespace gpusub

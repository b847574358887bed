// A batch of runs with a single parent each, shared among the threads.
#pragma once
#include "single_parent.hpp"
#include "threads.hpp"

namespace gpusub {

class Search {
 public:
  // Threads share the runs, unless there are few runs and each epoch is large enough to keep all of them busy.
  Search(const Setup& setup, bool can_share_epochs) : setup_(setup), loops_(setup.batch.runs) {
    const i64 runs = setup.batch.runs, threads = setup.threads;
    const bool shares_epochs = can_share_epochs && runs < 4 * threads && runs % threads != 0;
    threads_ = shares_epochs ? 1 : lesser(threads, runs), setup_.threads = threads / threads_;
  }

  Search(const Search&) = delete;

  // Calls make_loop(setup, index) for each run.
  template <class MakeLoop>
  void start(MakeLoop make_loop) {
    share_out(loops_.size(), threads_, [&](i64 index, i64) { loops_[index] = make_loop(setup_, index); });
  }

  // As Loop::advance. The runs that have had no turn after so many seconds wait for the next call.
  void advance(const Batch& batch, i64 until, bool stopping, double seconds) {
    const Clock::time_point deadline = seconds_from_now(seconds);
    setup_.batch = batch;
    share_out(batch.runs, threads_, [&](i64 index, i64) {
      if (stopping || batch.progress[index].time == 0 || Clock::now() <= deadline)
        loops_[index]->advance(until, stopping, deadline);
    });
  }

 private:
  Setup setup_;
  std::vector<std::unique_ptr<Loop>> loops_;
  i64 threads_;
};

}  // namespace gpusub

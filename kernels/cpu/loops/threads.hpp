#pragma once
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "../../shared/portability.hpp"

namespace gpusub {

// Calls work(task, worker) for every task, handing tasks out in order to whichever worker is free.
// No thread outlives the call, which keeps fork() safe.
template <class Work>
void share_out(i64 tasks, i64 threads, Work work) {
  std::atomic<i64> next{0};
  std::exception_ptr failure;
  std::mutex failure_lock;
  auto serve = [&](i64 worker) {
    try {
      for (i64 task; (task = next++) < tasks;) work(task, worker);
    } catch (...) {
      std::lock_guard<std::mutex> hold(failure_lock);
      failure = std::current_exception();
    }
  };
  std::vector<std::thread> helpers;
  try {
    for (i64 worker = 1; worker < lesser(threads, tasks); worker++) helpers.emplace_back(serve, worker);
  } catch (const std::system_error&) {
    // The system grants no more threads: those that started do all the work.
  }
  serve(0);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace gpusub

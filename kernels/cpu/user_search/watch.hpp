// A user's loop cannot be cut into slices, so its calls look at the clock now and then, and report.
#pragma once
#include <chrono>
#include <functional>

#include "../../shared/portability.hpp"

namespace gpusub {

class Watch {
 public:
  // `report` returns whether the run is to stop, and may throw.
  explicit Watch(std::function<bool()> report) : report_(std::move(report)) {}

  bool says_stop() const { return says_stop_; }

  void tick() {
    if (--calls_left_ <= 0) look();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr i64 kMostCalls = 512;
  static constexpr std::chrono::microseconds kBetweenLooks{200}, kBetweenReports{10000};

  void look() {
    const Clock::time_point now = Clock::now();
    calls_left_ = calls_ = now - looked_ < kBetweenLooks ? lesser(2 * calls_, kMostCalls) : (calls_ + 3) / 4;
    looked_ = now;
    if (now - reported_ < kBetweenReports) return;
    says_stop_ |= report_();
    reported_ = Clock::now();
  }

  const std::function<bool()> report_;
  i64 calls_ = 1, calls_left_ = 1;
  Clock::time_point looked_ = Clock::now(), reported_ = looked_;
  bool says_stop_ = false;
};

}  // namespace gpusub

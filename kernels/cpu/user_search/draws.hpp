// The random numbers of a user's algorithm. Mutations have one counter, and all other draws another.
#pragma once
#include <optional>
#include <unordered_map>

#include "../loops/full_product.hpp"
#include "../loops/offspring_stream.hpp"
#include "flip_counts.hpp"

namespace gpusub {

class UserDraws {
 public:
  using ExactThresholds = std::function<std::vector<i32>(double rate, bool plus)>;

  UserDraws(u64 seed, u32 run, i64 n, const VectorLevel& level, ExactThresholds exact)
      : mutation_{seed, n}, run_(run), level_(level), exact_(std::move(exact)), drawer_(mutation_) {}
  UserDraws(const UserDraws&) = delete;

  // The flips hold until the next call, in an array of kWindowFlips or more.
  // A window of offspring pays only while the rate stays.
  Flips mutate(double rate, bool plus) {
    if (const double kind = plus ? rate : -rate; kind != kind_) change_to(kind);
    if (++calls_at_this_rate_ < kWorthAWindow) return {flips_.data(), drawer_.draw(run_, time_++, flips_.data())};
    if (calls_at_this_rate_ == kWorthAWindow) stream_.emplace(mutation_, level_, run_);
    stream_->seek(time_);
    return stream_->load(time_++);
  }

  // Calls visit(v) for some flips of an offspring that is soon to come, where v may be n.
  template <class Visit>
  void look_ahead(Visit visit) const {
    if (calls_at_this_rate_ >= kWorthAWindow)
      for (i32 j = 0; j < 3; j++) visit(stream_->window().flips[j][(time_ + 2) % u64(kWindow)]);
  }

  double random() { return double(word() >> 11) * 0x1p-53; }
  i64 integer(i64 limit) { return i64(full_product(word(), limit).first); }

  Flips positions(i64 count) {
    flips_.resize(greater<i64>(flips_.size(), count));
    for (i64 j = 0; j < count; j++) flips_[j] = i32(integer(mutation_.n - j));
    drawer_.place(flips_.data(), i32(count));
    return {flips_.data(), count};
  }

 private:
  static constexpr u32 kUserBlock = 0xFFFFFFFA;
  static constexpr i64 kWorthAWindow = kWindow / 2;
  static constexpr size_t kMostTables = 1024;

  u64 word() {
    if (words_++ % 2) return u64(block_.w3) << 32 | block_.w2;
    block_ = philox(mutation_.seed, run_, words_ / 2, kUserBlock);
    return u64(block_.w1) << 32 | block_.w0;
  }

  void change_to(double kind) {
    kind_ = 0;  // should this fail
    if (tables_.size() > kMostTables) tables_.clear();
    std::vector<i32>& table = tables_[bits_of(kind)];
    if (table.empty()) table = binomial_thresholds(mutation_.n, std::fabs(kind), kind > 0);
    if (table.empty()) table = exact_(std::fabs(kind), kind > 0);
    mutation_.most_flips = i64(table.size()) - kThresholdPadding, mutation_.thresholds = table.data();
    flips_.resize(greater<i64>(flips_.size(), mutation_.most_flips));
    kind_ = kind, calls_at_this_rate_ = 0;
  }

  Mutation mutation_;
  const u32 run_;
  const VectorLevel& level_;
  const ExactThresholds exact_;
  FlipDrawer drawer_;
  double kind_ = 0;  // the rate, or minus the rate where an offspring may have no flip
  i64 time_ = 0, calls_at_this_rate_ = 0, words_ = 0;
  RandomBlock block_ = {};
  std::vector<i32> flips_ = std::vector<i32>(kWindowFlips);
  std::unordered_map<i64, std::vector<i32>> tables_;
  std::optional<OffspringStream> stream_;
};

}  // namespace gpusub

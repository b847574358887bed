// The arithmetic of thinning. It only adds, multiplies and divides doubles, which every processor rounds alike.
#pragma once
#include <cmath>
#include <vector>

#include "../../shared/portability.hpp"

namespace gpusub {

// A multiple of 2^-53 in [0, 1).
inline double uniform_from(u32 high, u32 low) { return double((u64(high) << 32 | low) >> 11) * 0x1p-53; }

// ln((1 + z) / (1 - z)) for |z| < 0.18, where the series' twelfth term is below the last bit.
inline double log_of_ratio(double z) {
  double sum = 0;
  for (int odd = 21; odd > 0; odd -= 2) sum = sum * (z * z) + 2.0 / odd;
  return sum * z;
}

inline double natural_log(double x) {
  int exponent;
  double fraction = std::frexp(x, &exponent);
  if (fraction < 0.7071) fraction *= 2, exponent--;
  return exponent * 0.6931471805599453 + log_of_ratio((fraction - 1) / (fraction + 1));
}

// How many trials fail before the first success.
inline i64 failures_before(double chance, double uniform) {
  if (chance >= 1) return 0;
  double rate = chance < 0.25 ? log_of_ratio(chance / (2 - chance)) : -natural_log(1 - chance);
  double wait = -natural_log(1 - uniform);
  return wait < rate * double(kUnreachable) ? i64(wait / rate) : kUnreachable;
}

// shares[k] becomes the chance that k of `count` distinct elements lie among the first `lower` of `lower + upper`.
// The terms fall away from the mode, so none overflows.
inline void hypergeometric(i64 count, i64 lower, i64 upper, std::vector<double>& shares) {
  auto next_over_this = [&](i64 k) {
    return double((lower - k) * (count - k)) / double((k + 1) * (upper - count + k + 1));
  };
  i64 mode = (count + 1) * (lower + 1) / (lower + upper + 2);
  shares.assign(count + 1, 0);
  shares[mode] = 1;
  for (i64 k = mode; k < lesser(count, lower); k++) shares[k + 1] = shares[k] * next_over_this(k);
  for (i64 k = mode; k > greater<i64>(0, count - upper); k--) shares[k - 1] = shares[k] / next_over_this(k - 1);
  double sum = 0;
  for (double share : shares) sum += share;
  for (double& share : shares) share /= sum;
}

// Picks tickets in proportion to their chances. Each sum is made anew from its two parts, so errors never build up.
class Lottery {
 public:
  void clear() {
    sums_.assign(2 * (leaves_ = 64), 0);
    returned_.clear();
    issued_ = 0;
  }

  double total() const { return sums_[1]; }
  double chance_of(i32 ticket) const { return sums_[leaves_ + ticket]; }

  i32 add(double chance) {
    if (returned_.empty()) returned_.push_back(issued_++);
    i32 ticket = returned_.back();
    returned_.pop_back();
    if (ticket == leaves_) grow();
    set(ticket, chance);
    return ticket;
  }

  void remove(i32 ticket) {
    set(ticket, 0);
    returned_.push_back(ticket);
  }

  i32 pick(double uniform) const {
    double place = uniform * total();
    i32 node = 1;
    while (node < leaves_) {
      double left = sums_[2 * node];
      bool goes_right = (place >= left) & (sums_[2 * node + 1] > 0);  // rounding must not lead to an empty ticket
      place -= left * goes_right;
      node = 2 * node + goes_right;
    }
    return node - leaves_;
  }

 private:
  void set(i32 ticket, double chance) {
    i32 node = leaves_ + ticket;
    for (sums_[node] = chance; node > 1; node /= 2) sums_[node / 2] = chance += sums_[node ^ 1];
  }

  void grow() {
    sums_.resize(4 * leaves_);
    for (i32 ticket = 0; ticket < leaves_; ticket++) sums_[2 * leaves_ + ticket] = sums_[leaves_ + ticket];
    leaves_ *= 2;
    for (i32 node = leaves_ - 1; node > 0; node--) sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
  }

  std::vector<double> sums_;  // node j is the sum of nodes 2j and 2j + 1
  std::vector<i32> returned_;
  i32 leaves_ = 0, issued_ = 0;
};

}  // namespace gpusub

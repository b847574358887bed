// A walk's subset, and the best that it has been. Keeping it as the best copies only what has moved since the last
// time.
#pragma once
#include <vector>

#include "../../shared/portability.hpp"

namespace gpusub {

class BestSubset {
 public:
  explicit BestSubset(i64 n) : chosen_(n), best_(n), moved_(n) {}

  bool has(i32 v) const { return chosen_[v]; }
  const std::vector<u8>& best() const { return best_; }
  const std::vector<i32>& moves() const { return moves_; }  // among them are all that differ from the best

  // Returns whether it is now chosen.
  bool flip(i32 v) {
    if (!moved_[v]) moves_.push_back(v);
    moved_[v] = 1;
    return chosen_[v] ^= 1;
  }

  void keep_as_best() {
    for (i32 v : moves_) best_[v] = chosen_[v], moved_[v] = 0;
    moves_.clear();
  }

 private:
  std::vector<u8> chosen_, best_, moved_;
  std::vector<i32> moves_;
};

}  // namespace gpusub

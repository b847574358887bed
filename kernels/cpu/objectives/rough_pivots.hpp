// For a matrix of similarities over a ridge: by how much the members explain each other element, in doubles.
// That is the squared length of x, where L x is its column. An addition costs each element one more entry of x, and
// only once it is asked for. A copy starts afresh.
#pragma once
#include "cholesky.hpp"

namespace gpusub {

class RoughPivots {
 public:
  RoughPivots(const Levels& levels, double ridge, const RowLoops& loops)
      : levels_(levels), ridge_(ridge), loops_(loops) {}
  RoughPivots(const RoughPivots& other) : RoughPivots(other.levels_, other.ridge_, other.loops_) {}

  size_t count() const { return asked_.size(); }

  double explained(i32 v, const Cholesky& factor, const std::vector<i32>& members) {
    if (factor.size() == 0) return 0;
    known_.resize(levels_.n);
    Known& known = known_[v];
    if (known.seen == 0) asked_.push_back(v);
    const i64 first = std::exchange(known.seen, factor.size());
    return known.square += levels_.metric == kCosine ? by_directions(v, first, factor, members)
                                                     : by_substitution(v, first, factor, members);
  }

  // After a removal.
  void forget() {
    for (i32 v : asked_) known_[v] = {};
    asked_.clear(), directions_.clear(), columns_.clear(), numbers_ = 0;
  }

 private:
  static constexpr i64 kMostNumbers = 1 << 28;  // of x that are kept; any others are worked out again and again

  struct Known {
    double square = 0;
    i64 seen = 0;  // members
  };

  // A cosine is linear in the features, so each entry of x is their product with one direction for all elements.
  double by_directions(i32 v, i64 first, const Cholesky& factor, const std::vector<i32>& members) {
    const i64 width = levels_.width;
    for (i64 row = directions_.size() / width; row < factor.size(); row++) {
      const double *own = features_of(levels_, members[row]), *lower = factor.rough_row(row);
      for (i64 j = 0; j < width; j++) directions_.push_back(own[j] / ridge_);
      double* next = &directions_[row * width];
      for (i64 earlier = 0; earlier < row; earlier++)
        for (i64 j = 0; j < width; j++) next[j] -= lower[earlier] * directions_[earlier * width + j];
      for (i64 j = 0; j < width; j++) next[j] *= lower[row];
    }
    return loops_.squared_products(features_of(levels_, v), directions_.data() + first * width, factor.size() - first,
                                   width);
  }

  double by_substitution(i32 v, i64 first, const Cholesky& factor, const std::vector<i32>& members) {
    columns_.resize(levels_.n);
    std::vector<double>& x = columns_[v];
    const i64 kept = x.size(), size = factor.size();
    x.resize(size);
    loops_.closeness_to(levels_, v, members.data() + kept, size - kept, x.data() + kept);
    for (i64 row = kept; row < size; row++) x[row] /= ridge_;
    loops_.substitute(factor.rough_row(kept), kept, size, x.data());
    double square = 0;
    for (i64 row = first; row < size; row++) square += x[row] * x[row];
    if ((numbers_ += size - kept) > kMostNumbers) numbers_ -= size, x = std::vector<double>();
    return square;
  }

  const Levels levels_;
  const double ridge_;
  const RowLoops& loops_;
  std::vector<Known> known_;
  std::vector<i32> asked_;
  std::vector<double> directions_;
  std::vector<std::vector<double>> columns_;
  i64 numbers_ = 0;  // in those
};

}  // namespace gpusub

// A matrix as L times its transpose, where L is a lower triangle. Rows and columns of the matrix come and go.
#pragma once
#include <utility>
#include <vector>

#include "../simd/vector_level.hpp"

namespace gpusub {

// The solution x of L x = b. It stays true while the matrix grows, and then only needs further entries.
struct Solved {
  std::vector<Precise> x;
  Precise square = {};  // of its length
};

class Cholesky {
 public:
  explicit Cholesky(const RowLoops& loops) : loops_(loops) {}

  i64 size() const { return size_; }
  Precise diagonal(i64 row) const { return precise_[start_of(row) + row]; }
  const double* rough_row(i64 row) const { return rough_.data() + start_of(row); }  // as `substitute` takes it

  // `rest` holds the entries of b that the solution has not seen.
  void extend(Solved& solved, const double* rest) const {
    for (i64 row = solved.x.size(); row < size_; row++) {
      const Precise known = loops_.precise_product(&precise_[start_of(row)], solved.x.data(), row);
      const Precise next = (Precise{*rest++, 0} - known) / diagonal(row);
      solved.x.push_back(next), solved.square = solved.square + next * next;
    }
  }

  // For a new column of the matrix, and its entry on the diagonal.
  void append(const Solved& column, Precise corner) {
    std::vector<Precise> row = column.x;
    row.push_back(root_of(corner - column.square));
    push(row);
  }

  // Givens rotations fold the dropped column of L into the later ones.
  void erase(i64 place) {
    const std::vector<Precise> later(precise_.begin() + start_of(place + 1), precise_.end());
    precise_.resize(start_of(size_ = place)), rough_.resize(precise_.size());
    std::vector<Precise> row, cosines, sines;
    for (auto old = later.begin(); old != later.end(); old += row.size() + 1) {
      row.assign(old, old + size_ + 2);
      Precise rest = row[place];
      row.erase(row.begin() + place);
      for (size_t j = 0; j < sines.size(); j++) {
        const Precise entry = row[place + j];
        row[place + j] = cosines[j] * entry + sines[j] * rest;
        rest = cosines[j] * rest - sines[j] * entry;
      }
      const Precise length = root_of(row.back() * row.back() + rest * rest);
      cosines.push_back(row.back() / length), sines.push_back(rest / length);
      row.back() = length;
      push(row);
    }
  }

 private:
  static i64 start_of(i64 row) { return row * (row + 1) / 2; }

  void push(const std::vector<Precise>& row) {
    for (const Precise& entry : row) precise_.push_back(entry), rough_.push_back(entry.high);
    rough_.back() = 1 / rough_.back();
    size_++;
  }

  const RowLoops& loops_;
  i64 size_ = 0;
  std::vector<Precise> precise_;  // row after row
  std::vector<double> rough_;     // the same in doubles
};

}  // namespace gpusub

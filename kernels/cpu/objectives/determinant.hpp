// ln det(I + K[S, S] / ridge): the twin of gpusub/model/determinant.py, which defines it.
// The Cholesky factor depends on the order of the flips in its last digits. Where those could decide how the value is
// rounded, the definition is followed instead.
#pragma once
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "objective.hpp"
#include "rough_pivots.hpp"

namespace gpusub {

// Of numbers that may be too large together for a double. Signs are dropped.
struct Product {
  Precise mantissa = {1, 0};
  i64 octaves = 0;

  void multiply(Precise factor) {
    const Precise product = mantissa * factor;
    int more;
    const double scale = std::fabs(std::frexp(product.high, &more)) / product.high;
    mantissa = {product.high * scale, product.low * scale}, octaves += more;
  }
};

class Determinant : public Objective {
 public:
  struct Terms {
    double ridge;
    double scale;  // what a logarithm of 1 is worth
    double doubt;  // see Determinant.doubt in Python
  };

  Determinant(const Levels& levels, const Terms& terms, const RowLoops& loops)
      : Objective(levels.n),
        levels_(levels),
        terms_(terms),
        loops_(loops),
        corner_(Precise{1, 0} + Precise{1 / terms.ridge, 0}),
        factor_(loops),
        rough_(levels, terms.ridge, loops) {}

  Objective* clone() const override { return new Determinant(*this); }
  bool is_rough() const override { return true; }

  i64 value_after(Flips flips) override {
    if (flips.count == 0) return value_;
    if (of_others_.size() > rough_.count() + kFewOthers) of_others_.clear();
    return settled(with_flips(flips), flips);
  }

  // With room for the backward error of a Cholesky factor in doubles.
  i64 ceiling_with(i32 v) override {
    const double size = factor_.size() + 2,
                 error = 0x1p-51 * size * (size + levels_.width) * corner_.high * corner_.high;
    const double pivot = corner_.high - greater(rough_.explained(v, factor_, members_) - error, 0.0);
    return value_ + i64(terms_.scale * std::log(pivot)) + kRounding;
  }

 private:
  static constexpr i64 kRounding = 3;
  static constexpr size_t kFewOthers = 16;  // a search that asks for no ceilings seldom meets an element twice

  // Solutions for the columns of elements. A copy starts empty.
  struct Solutions : std::unordered_map<i32, Solved> {
    Solutions() = default;
    Solutions(const Solutions&) : unordered_map() {}
  };

  // Of the matrix, between v and the rows from `first` on. They last until the next call.
  const double* entries(i32 v, const std::vector<i32>& rows, size_t first) {
    entries_.resize(rows.size() - first);
    loops_.closeness_to(levels_, v, rows.data() + first, entries_.size(), entries_.data());
    for (double& entry : entries_) entry /= terms_.ridge;
    return entries_.data();
  }

  const Solved& of_other(i32 v) {
    Solved& column = of_others_[v];
    factor_.extend(column, entries(v, members_, column.x.size()));
    return column;
  }

  // For its column of the identity.
  const Solved& of_member(i32 v) {
    Solved& column = of_members_[v];
    entries_.clear();
    for (size_t place = column.x.size(); place < members_.size(); place++) entries_.push_back(members_[place] == v);
    factor_.extend(column, entries_.data());
    return column;
  }

  // Multiplies by the determinant of a symmetric matrix, whose upper triangle is given and spoilt.
  Product eliminated(Product product, std::vector<Precise>& matrix, i64 size) const {
    for (i64 step = 0; step < size; step++) {
      const Precise* leading = &matrix[step * size];
      product.multiply(leading[step]);
      for (i64 row = step + 1; row < size; row++)
        loops_.subtract_multiple(&matrix[row * size + row], leading[row] / leading[step], leading + row, size - row);
    }
    return product;
  }

  std::vector<Precise> matrix_of(const std::vector<i32>& rows) {
    const size_t size = rows.size();
    std::vector<Precise> matrix(size * size);
    for (size_t row = 0; row < size; row++) {
      const double* entry = entries(rows[row], rows, row + 1);
      matrix[row * size + row] = corner_;
      for (size_t column = row + 1; column < size; column++) matrix[row * size + column] = {*entry++, 0};
    }
    return matrix;
  }

  // Flips multiply the determinant by that of their Schur complement. A removal borders the matrix with a unit column.
  Product with_flips(Flips flips) {
    const i64 size = flips.count;
    std::vector<Precise> matrix = matrix_of({flips.begin(), flips.end()});
    std::vector<const Solved*> columns;
    for (i32 v : flips) columns.push_back(has(v) ? &of_member(v) : &of_other(v));
    for (i64 i = 0; i < size; i++)
      for (i64 j = i; j < size; j++) {
        Precise& entry = matrix[i * size + j];
        if (has(flips.elements[i]) || has(flips.elements[j])) entry = {};
        entry = entry - (i == j ? columns[i]->square
                                : loops_.precise_product(columns[i]->x.data(), columns[j]->x.data(), factor_.size()));
      }
    return eliminated(product_, matrix, size);
  }

  i64 logarithm(double mantissa, i64 octaves) const {
    int more;
    const double rest = 2 * std::frexp(mantissa, &more) - 1, octave = terms_.scale * kLogOfTwo;
    const i64 whole = i64(octave), count = octaves + more - 1;
    return count * whole + nearest_whole(count * (octave - whole) + terms_.scale * log_of_one_plus(rest));
  }

  // The value after the flips, whose determinant is about this product.
  i64 settled(const Product& product, Flips flips) {
    const auto [high, low] = product.mantissa;
    const double size = factor_.size() + flips.count + 1, doubt = terms_.doubt * size * size * (size + removals_);
    const double least = high + (low - doubt), most = high + (low + doubt);
    const i64 value = logarithm(most, product.octaves);
    if (least == most || (least > 0 && logarithm(least, product.octaves) == value)) return value;
    std::vector<i32> sorted = members_;
    for (i32 v : flips) has(v) ? void(sorted.erase(std::find(sorted.begin(), sorted.end(), v))) : sorted.push_back(v);
    std::sort(sorted.begin(), sorted.end());
    std::vector<Precise> matrix = matrix_of(sorted);
    const Product defined = eliminated({}, matrix, sorted.size());
    return logarithm(defined.mantissa.high, defined.octaves);
  }

  i64 follow(i32 v, bool added) override {
    if (added) {
      factor_.append(of_other(v), corner_);
      members_.push_back(v), of_others_.erase(v);
    } else {
      const auto place = std::find(members_.begin(), members_.end(), v);
      factor_.erase(place - members_.begin());
      members_.erase(place), product_ = {}, removals_++;
      of_members_.clear(), of_others_.clear(), rough_.forget();
    }
    for (i64 row = added ? factor_.size() - 1 : 0; row < factor_.size(); row++)
      product_.multiply(factor_.diagonal(row) * factor_.diagonal(row));
    return settled(product_, {}) - value_;
  }

  const Levels levels_;
  const Terms terms_;
  const RowLoops& loops_;
  const Precise corner_;  // every entry on the diagonal
  Cholesky factor_;
  std::vector<i32> members_;  // in the factor's order
  Product product_;
  i64 removals_ = 0;
  Solutions of_members_, of_others_;
  RoughPivots rough_;
  std::vector<double> entries_;
};

}  // namespace gpusub

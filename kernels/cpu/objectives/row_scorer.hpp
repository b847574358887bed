// Scores every one of many offspring exactly. Most have one or two flips, and most flips share no item.
#pragma once
#include "scorer.hpp"

namespace gpusub {

// The elements that a row holds an odd number of times.
class RowReader {
 public:
  RowReader(i64 n, i64 width) : n_(n), flips_(width + 1) {}

  i32 read(const i32* row, i64 width) {
    i32* flips = flips_.data();
    i32 count = 0;
    for (i64 j = 0; j < width; j++) count += (flips[count] = row[j]) >= 0;
    if (count < 2 || (count == 2 && flips[0] != flips[1])) return count;
    parity_.resize((n_ + 31) / 32);
    for (i32 j = 0; j < count; j++) toggle_bit(parity_.data(), flips[j]);
    i32 odd = 0;
    for (i32 j = 0; j < count; j++) {
      i32 v = flips[odd] = flips[j];
      odd += bit_at(parity_.data(), v);
      parity_[v >> 5] &= ~bit_mask(v);
    }
    return odd;
  }

  const i32* flips() const { return flips_.data(); }

 private:
  const i64 n_;
  std::vector<i32> flips_;
  std::vector<u32> parity_;  // all 0 between uses
};

// A hash of an element's items, never empty. Where two have no bit in common, the elements differ and share no item.
struct Signature {
  static constexpr i32 kWords = 4;
  u64 words[kWords];

  static Signature of(const SetSystem& sets, i32 v) {
    Signature own = {{size_of(sets, v) == 0}};
    for (i64 e = sets.row_start[v]; e < sets.row_start[v + 1]; e++) {
      u32 bit = below(u32(sets.row_items[e]) * 0x9E3779B1, 64 * kWords);
      own.words[bit / 64] |= 1ULL << bit % 64;
    }
    return own;
  }

  // Takes in the other's bits, and returns whether it had one of them.
  bool join(const Signature& other) {
    u64 common = 0;
    for (i32 j = 0; j < kWords; j++) common |= words[j] & other.words[j], words[j] |= other.words[j];
    return common;
  }
};

class RowScorer {
 public:
  static constexpr i32 kMostRows = 512;

  RowScorer(const SetSystem& sets, const Signature* signatures, i64 width)
      : sets_(sets), signatures_(signatures), width_(width), reader_(sets.n, width) {}

  // The rows are sorted into kinds without a branch, since their lengths cannot be predicted.
  void score(const Run run, const Progress parent, const i32* rows, i32 count, i64* values, i64* costs) {
    const i64 width = width_;
    i32 lists[3][kMostRows], singles = 0, pairs = 0, others = 0;
    for (i32 j = 0; j < count; j++) {
      const i32* row = rows + j * width;
      i32 rest = -1;
      for (i64 place = 2; place < width; place++) rest &= row[place];
      bool is_other = (width == 0 || row[0] < 0) | (rest >= 0), has_second = width > 1 && row[1] >= 0;
      lists[0][singles] = lists[1][pairs] = lists[2][others] = j;
      singles += !is_other & !has_second, pairs += !is_other & has_second, others += is_other;
    }
    // Sums the marginals, and returns whether two flips may share an item.
    auto add_up = [&](i32 j, const i32* flips, i32 size) {
      i64 value = parent.value, cost = parent.cost;
      Signature seen = {};
      bool may_share = false;
      for (i32 k = 0; k < size; k++) {
        value += sign_of_flip(run, flips[k]) * run.marginal[flips[k]];
        cost += cost_of_flip(run, flips[k]);
        may_share |= seen.join(signatures_[flips[k]]);
      }
      values[j] = value, costs[j] = cost;
      return may_share;
    };
    for (i32 k = 0; k < singles; k++) add_up(lists[0][k], rows + lists[0][k] * width, 1);
    for (i32 k = 0; k < pairs; k++) {
      i32 j = lists[2][others] = lists[1][k];
      others += add_up(j, rows + j * width, 2);
    }
    for (i32 k = 0; k < others; k++) {
      i32 j = lists[2][k], size = reader_.read(rows + j * width, width);
      if (add_up(j, reader_.flips(), size))
        values[j] = parent.value + scorer_.change(sets_, run, reader_.flips(), size);
    }
  }

 private:
  const SetSystem sets_;
  const Signature* signatures_;
  const i64 width_;
  RowReader reader_;
  Scorer scorer_;
};

}  // namespace gpusub

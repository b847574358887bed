// A set system's marginals for the one subset that is scored again and again. Every subset has a light state, and
// tables for each of a population would not fit the cache.
#pragma once
#include <bitset>

#include "../objectives/marginals.hpp"
#include "../objectives/objective.hpp"
#include "../objectives/scorer.hpp"
#include "../simd/window.hpp"

namespace gpusub {

class Focus {
 public:
  // What some flips change. Additions interact only through items that are not covered, and few of those are left.
  struct alignas(32) Effect {
    i64 value, cost;
    u64 signature[2];  // a hash of the element and those items; all ones if it is chosen, or until it is worked out
  };

  Focus(const SetSystem& sets, const i64* costs) : sets_(sets), costs_(costs) {}
  Focus(const Focus&) = delete;

  bool is_on(i64 handle) const { return handle == handle_; }

  void expect(i32 v) const {
    if (handle_) prefetch(effects_.data() + v);
  }

  // Whether this subset's next offspring can be scored here. The tables move to it once that is likely to pay.
  bool serves(i64 handle, const u32* bits) {
    if (std::exchange(last_, handle) != handle) streak_ = 0, next_look_ = kFirstLook + sets_.n / 256;
    if (is_on(handle)) return true;
    if (++streak_ < next_look_ || sets_.n == 0) return false;
    next_look_ *= 2;
    if (bits_.empty()) build();
    i64 distance = 0;
    for (size_t word = 0; word < bits_.size(); word++) distance += std::bitset<32>(bits[word] ^ bits_[word]).count();
    if (handle_ && distance * kScoresForAFlip > streak_) return false;
    for (size_t word = 0; word < bits_.size(); word++)
      while (const u32 differing = bits[word] ^ bits_[word]) flip(i32(32 * word + lowest_bit(differing)));
    handle_ = handle;
    return true;
  }

  void follow(i64 handle, Flips flips) {
    if (is_on(handle))
      for (i32 v : flips) flip(v);
  }

  // Returns false unless they are a few valid positions whose effects surely add up. It has no branch on their
  // number, which could not be predicted.
  template <class Position>
  bool add_up(const Position* given, i64 count, Effect& sum) const {
    if (u64(count - 1) >= kWindowFlips) return false;
    u64 doubt = 0;
    sum = {};
    for (i64 j = 0; j < kWindowFlips; j++) {
      const u64 v = u64(i64(given[lesser(j, count - 1)])), is_absent = u64((count - 1 - j) >> 63);
      const Effect& own = effects_[lesser<u64>(v | is_absent, sets_.n)];
      doubt |= (v >= u64(sets_.n)) | (sum.signature[0] & own.signature[0]) | (sum.signature[1] & own.signature[1]);
      sum = {sum.value + own.value,
             sum.cost + own.cost,
             {sum.signature[0] | own.signature[0], sum.signature[1] | own.signature[1]}};
    }
    return !doubt;
  }

  // The change of value, or kLowest where a ceiling on it shows that it does not matter.
  template <class Matters>
  i64 change(Flips flips, Matters matters) {
    const Ceiling most = ceiling_after(sets_, run_, flips.elements, i32(flips.count));
    if (sets_.submodular && !matters(lesser(most.gain, most.reach))) return kLowest;
    for (i32 v : flips)
      if (flips.count <= kWindowFlips && !~effects_[v].signature[0] && !bit_at(run_.parent, v)) sign(v);
    Effect sum;
    return add_up(flips.elements, flips.count, sum) ? sum.value
                                                    : scorer_.change(sets_, run_, flips.elements, i32(flips.count));
  }

 private:
  static constexpr i64 kFirstLook = 32, kScoresForAFlip = 4;

  void build() {
    bits_.resize((sets_.n + 31) / 32), cover_.resize(sets_.item_count), effects_.resize(sets_.n + 1);
    marginal_.assign(sets_.alone, sets_.alone + sets_.n);
    run_.parent = bits_.data(), run_.cover = cover_.data(), run_.marginal = marginal_.data();
    for (i32 v = 0; v < sets_.n; v++) renew(v, false);
  }

  void renew(i32 v, bool is_chosen) {
    const i64 sign = is_chosen ? -1 : 1;
    effects_[v] = {sign * marginal_[v], sign * costs_[v], {~0ULL, ~0ULL}};
  }

  void sign(i32 v) {
    u64* signature = effects_[v].signature;
    auto mark = [&](u32 key, bool counts) {
      const u32 bit = key * 0x9E3779B1 >> 25;
      signature[bit / 64] |= u64(counts) << bit % 64;
    };
    signature[0] = signature[1] = 0;
    mark(v, true);
    for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++)
      mark(sets_.row_items[e], cover_count(cover_[sets_.row_items[e]]) == 0);
  }

  void flip(i32 v) {
    toggle_bit(run_.parent, v);
    const bool is_added = bit_at(run_.parent, v);
    flip_in_tables(sets_, run_.cover, run_.marginal, v, is_added, [&](i32 u, bool is_chosen) { renew(u, is_chosen); });
    renew(v, is_added);
  }

  const SetSystem sets_;
  const i64* costs_;
  Run run_ = {};
  i64 handle_ = 0, last_ = 0, streak_ = 0, next_look_ = 0;
  std::vector<u32> bits_;
  std::vector<u64> cover_;
  std::vector<i64> marginal_;
  std::vector<Effect> effects_;  // of each element's flip, and then of none
  Scorer scorer_;
};

}  // namespace gpusub

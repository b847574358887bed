// Upper bounds on what the offspring of a box gain and save. docs/methods.md derives them.
#pragma once
#include <utility>

#include "pools.hpp"

namespace gpusub {

template <class T>
struct Span {
  const T* first;
  i32 count;

  const T* begin() const { return first; }
  const T* end() const { return first + count; }
  const T& operator[](i32 place) const { return first[place]; }
};

// A box holds the offspring that flip `count` elements of each of its parts' pools, and no others.
struct Part {
  i32 pool, count;
  bool is_charged;  // a single removal whose loss counts in full
};

struct Tally {
  i64 flips, additions;
};

inline Tally tally_of(const Pools& pools, Span<Part> parts) {
  Tally tally = {0, 0};
  for (const Part& part : parts) {
    tally.flips += part.count;
    tally.additions += pools.extent(part.pool).high[kSide] ? 0 : part.count;
  }
  return tally;
}

struct Interplay {
  i64 overlap;     // no two elements share items of more weight, signs apart
  i64 most_freed;  // no element's removal gains more by the linear term
};

// total + count * each, rounded up to stay within +-kUnreachable. A total that has got to the top stays there.
inline i64 plus_times(i64 total, i64 count, i64 each) {
  i64 size = each < 0 ? -each : each;
  bool fits = count == 0 || (size | count) >> 31 == 0 || size <= kUnreachable / count;
  i64 product = fits ? count * each : each < 0 ? -kUnreachable : kUnreachable;
  if (total == kUnreachable || product == kUnreachable) return kUnreachable;
  return clamped(total + product, -kUnreachable, kUnreachable);
}

// The unchosen elements that would win back some of what the charged removals lose, by falling gain with that.
struct Heir {
  i64 gain;
  i32 element;
};
using Heirs = std::vector<Heir>;

class Ceilings {
 public:
  Ceilings(const SetSystem& sets, const Run& run, const Interplay& interplay)
      : sets_(sets), run_(run), interplay_(interplay) {}

  void restart() {
    heirs_.clear();
    stored_ = 0;
  }

  i64 stored() const { return stored_; }
  i64 items_of(i32 v) const { return size_of(sets_, v); }
  bool can_charge() const { return sets_.submodular; }

  // `removals` is in rising order.
  const Heirs* heirs_of(const std::vector<i32>& removals) {
    auto [place, is_new] = heirs_.try_emplace(removals);
    Heirs& heirs = place->second;
    if (!is_new) return &heirs;
    won_back_.resize(sets_.n);
    for (i32 v : removals)
      for (i64 e = sets_.row_start[v]; e < sets_.row_start[v + 1]; e++) {
        i32 item = sets_.row_items[e];
        i64 weight = weight_of(sets_, item);
        if (cover_count(run_.cover[item]) != 1 || weight == 0) continue;
        for (i64 c = sets_.column_start[item]; c < sets_.column_start[item + 1]; c++) {
          i32 heir = sets_.column_elements[c];
          if (heir == v) continue;
          if (won_back_[heir] == 0) heirs.push_back({0, heir});
          won_back_[heir] += weight;
        }
      }
    for (Heir& heir : heirs) heir.gain = run_.marginal[heir.element] + std::exchange(won_back_[heir.element], 0);
    std::sort(heirs.begin(), heirs.end(), [](const Heir& a, const Heir& b) { return a.gain > b.gain; });
    stored_ += heirs.size() + removals.size();
    return &heirs;
  }

  // Charges count only with `heirs`.
  i64 of_box(const Pools& pools, Span<Part> parts, const Heirs* heirs) const {
    const Tally tally = tally_of(pools, parts);
    i64 gain = of_pairs(tally);
    for (const Part& part : parts) {
      if (pools.has_both_sides(part.pool)) return kUnreachable;
      gain = plus_times(gain, 1, of_part(pools.extent(part.pool), part.count, part.is_charged, tally, heirs));
    }
    return gain;
  }

  // The term for `count` flips within this extent.
  i64 of_part(const Extent& extent, i64 count, bool is_charged, Tally tally, const Heirs* heirs) const {
    i64 top = extent.high[kGain], total = 0;
    if (!sets_.submodular || (is_charged && heirs)) return plus_times(0, count, top);
    if (extent.high[kSide])
      return plus_times(0, count, lesser(interplay_.most_freed, plus_times(top, tally.additions, interplay_.overlap)));
    if (heirs)
      for (const Heir& heir : *heirs) {
        if (count == 0 || heir.gain <= top) break;
        if (extent.holds(point_of(run_, heir.element))) total = plus_times(total, 1, heir.gain), count--;
      }
    return plus_times(total, count, top);
  }

  // What the parts' terms leave out.
  i64 of_pairs(Tally tally) const {
    return sets_.submodular ? 0 : plus_times(0, tally.flips * (tally.flips - 1) / 2, interplay_.overlap);
  }

 private:
  const SetSystem sets_;
  const Run run_;
  const Interplay interplay_;
  std::map<std::vector<i32>, Heirs> heirs_;
  std::vector<i64> won_back_;  // all 0 between uses
  i64 stored_ = 0;
};

}  // namespace gpusub

// Shrinks a problem in which every item must be covered, until no rule applies. Some cheapest cover survives each rule:
// an item's only coverer is forced; an element gives way to one of its group that covers its items at no more cost;
// and an item is implied by one whose coverers all cover it too. What is left falls into connected pieces, of which
// the small ones are solved. Groups tie the pieces together, so with groups there is only one.
#pragma once
#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include "../../shared/limits.hpp"
#include "../../shared/set_system.hpp"
#include "small_cover.hpp"

namespace gpusub {

class Reduction {
 public:
  static constexpr i32 kUseless = -1, kForced = -2, kNoPiece = -1;

  // The search for supersets ends once it has looked at so many entries.
  Reduction(const SetSystem& sets, const Limits& limits, i64 work)
      : limits_(limits),
        elements_(sets.n, sets.row_start, sets.row_items),
        items_(sets.item_count, sets.column_start, sets.column_elements),
        heirs_(sets.n),
        piece_of_(sets.n, kNoPiece),
        place_of_(sets.item_count, -1),
        work_left_(work) {
    std::iota(heirs_.begin(), heirs_.end(), 0);
    while (!items_.waiting.empty() || !elements_.waiting.empty()) {
      for (i32 item; (item = items_.next()) >= 0;) review_item(item);
      for (i32 v; (v = elements_.next()) >= 0;) review_element(v);
    }
    for (i32 v = 0, pieces = 0; v < sets.n; v++)
      if (elements_.is_open[v] && piece_of_[v] == kNoPiece) {
        if (limits.group_of)
          piece_of_[v] = 0;
        else
          pieces += !solved_piece(v, pieces);
      }
    for (auto v = gave_way_.rbegin(); v != gave_way_.rend(); v++) heirs_[*v] = greater(heirs_[heirs_[*v]], kUseless);
  }

  // For each element: itself if it is still open, the open element that took its place, kForced or kUseless.
  std::vector<i32> heirs() const { return heirs_; }
  std::vector<i32> pieces() const { return piece_of_; }  // of the open elements, numbered from 0
  std::vector<u8> open_items() const { return items_.is_open; }

 private:
  // The elements with their rows, or the items with their columns.
  struct Side {
    Side(i64 count, const i64* start, const i32* entries)
        : start(start), entries(entries), is_open(count, 1), is_waiting(count, 1), size(count), signature(count) {
      for (i32 x = 0; x < count; x++) {
        size[x] = i32(start[x + 1] - start[x]);
        for (i64 e = start[x]; e < start[x + 1]; e++) signature[x] |= bit_of(entries[e]);
        waiting.push_back(x);
      }
    }

    i32 next() {
      for (; !waiting.empty(); waiting.pop_front())
        if (i32 x = waiting.front(); std::exchange(is_waiting[x], 0) && is_open[x]) return x;
      return -1;
    }

    const i64* start;
    const i32* entries;
    std::vector<u8> is_open, is_waiting;
    std::vector<i32> size;  // of its open entries
    std::vector<u64> signature;
    std::deque<i32> waiting;
  };

  static u64 bit_of(i32 x) { return 1ULL << (u32(x) * 0x9E3779B1u >> 26); }

  static void close(Side& own, Side& other, i32 x) {
    own.is_open[x] = 0;
    for (i64 e = own.start[x]; e < own.start[x + 1]; e++) {
      i32 y = own.entries[e];
      other.size[y]--;
      if (other.is_open[y] && !std::exchange(other.is_waiting[y], 1)) other.waiting.push_back(y);
    }
  }

  // Calls visit(y) for each other open y that has all of x's open entries, until it returns false.
  template <class Visit>
  void for_supersets(const Side& own, const Side& other, i32 x, Visit visit) {
    if ((work_left_ -= own.start[x + 1] - own.start[x]) < 0) return;
    u64 signature = 0;
    open_.clear();
    for (i64 e = own.start[x]; e < own.start[x + 1]; e++)
      if (i32 entry = own.entries[e]; other.is_open[entry]) open_.push_back(entry), signature |= bit_of(entry);
    const i32 rarest =
        *std::min_element(open_.begin(), open_.end(), [&](i32 a, i32 b) { return other.size[a] < other.size[b]; });
    work_left_ -= other.start[rarest + 1] - other.start[rarest];
    for (i64 e = other.start[rarest]; e < other.start[rarest + 1]; e++) {
      i32 y = other.entries[e];
      if (signature & ~own.signature[y] || y == x || !own.is_open[y] || own.size[y] < own.size[x]) continue;
      auto is_shared = [&](i32 entry) {
        work_left_ -= 4;
        return std::binary_search(own.entries + own.start[y], own.entries + own.start[y + 1], entry);
      };
      if (std::all_of(open_.begin(), open_.end(), is_shared) && !visit(y)) return;
    }
  }

  void review_item(i32 item) {
    if (items_.size[item] > 1) {
      for_supersets(items_, elements_, item, [&](i32 implied) { return close(items_, elements_, implied), true; });
      return;
    }
    for (i64 c = items_.start[item]; c < items_.start[item + 1]; c++)
      if (i32 v = items_.entries[c]; elements_.is_open[v]) force(v);
  }

  void force(i32 v) {
    heirs_[v] = kForced;
    for (i64 e = elements_.start[v]; e < elements_.start[v + 1]; e++)
      if (items_.is_open[elements_.entries[e]]) close(items_, elements_, elements_.entries[e]);
    close(elements_, items_, v);
  }

  void review_element(i32 v) {
    if (elements_.size[v] == 0)
      heirs_[v] = kUseless;
    else
      for_supersets(elements_, items_, v, [&](i32 u) {
        if (limits_.costs[u] > limits_.costs[v] || !in_one_group(limits_, u, v)) return true;
        return heirs_[v] = u, gave_way_.push_back(v), false;
      });
    if (heirs_[v] != v) close(elements_, items_, v);
  }

  // Gives the elements that are connected to the first this number. Returns whether that leaves nothing to do.
  bool solved_piece(i32 first, i32 number) {
    std::vector<SmallCover::Set> sets = {{0, limits_.costs[first], first}};
    i32 items = 0;
    piece_of_[first] = number;
    for (size_t j = 0; j < sets.size(); j++)
      for (i64 e = elements_.start[sets[j].element]; e < elements_.start[sets[j].element + 1]; e++) {
        const i32 item = elements_.entries[e];
        if (!items_.is_open[item]) continue;
        if (place_of_[item] < 0) {
          place_of_[item] = items++;
          for (i64 c = items_.start[item]; c < items_.start[item + 1]; c++)
            if (i32 v = items_.entries[c]; elements_.is_open[v] && std::exchange(piece_of_[v], number) == kNoPiece)
              sets.push_back({0, limits_.costs[v], v});
        }
        sets[j].items |= 1ULL << place_of_[item] % SmallCover::kMostItems;
      }
    if (items > SmallCover::kMostItems) return false;
    const auto cover = SmallCover::of(sets, limits_.room, kWorkForASet * i64(sets.size()));
    if (!cover) return false;
    for (const SmallCover::Set& set : sets) heirs_[set.element] = kUseless;
    for (i32 v : *cover) force(v);
    return true;
  }

  static constexpr i64 kWorkForASet = 4000;
  const Limits limits_;
  Side elements_, items_;
  std::vector<i32> heirs_, piece_of_, place_of_, gave_way_, open_;
  i64 work_left_;
};

}  // namespace gpusub

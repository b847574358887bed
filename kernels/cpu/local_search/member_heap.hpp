// The chosen elements, with the one of the lowest key on top. Of equal keys the older goes first.
#pragma once
#include <vector>

#include "../../shared/portability.hpp"

namespace gpusub {

class MemberHeap {
 public:
  struct Entry {
    double key;
    i64 since;
    i32 element;
    bool operator<(const Entry& other) const { return key < other.key || (key == other.key && since < other.since); }
  };

  explicit MemberHeap(i64 n) : places_(n) {}

  const std::vector<Entry>& entries() const { return entries_; }

  void insert(Entry entry) {
    entries_.emplace_back();
    settle(entries_.size() - 1, entry);
  }

  void erase(i32 v) {
    Entry last = entries_.back();
    entries_.pop_back();
    if (last.element != v) settle(places_[v], last);
  }

  void set_key(i32 v, double key) { settle(places_[v], {key, entries_[places_[v]].since, v}); }

 private:
  void put(size_t place, const Entry& entry) { entries_[place] = entry, places_[entry.element] = i32(place); }

  void settle(size_t place, Entry entry) {
    for (; place && entry < entries_[(place - 1) / 2]; place = (place - 1) / 2) put(place, entries_[(place - 1) / 2]);
    for (size_t child; (child = 2 * place + 1) < entries_.size(); place = child) {
      child += child + 1 < entries_.size() && entries_[child + 1] < entries_[child];
      if (!(entries_[child] < entry)) break;
      put(place, entries_[child]);
    }
    put(place, entry);
  }

  std::vector<Entry> entries_;
  std::vector<i32> places_;
};

}  // namespace gpusub

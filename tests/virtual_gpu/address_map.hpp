// Who owns which addresses, so that a kernel faults on freed memory and on that of another device.
#pragma once
#include <map>

#include "device.hpp"

class AddressMap {
 public:
  static constexpr int kPinned = -1, kFreed = -2, kUnknown = -3;

  void assign(Word start, Word bytes, int owner) {
    if (owner == kUnknown)
      owned_.erase(start);
    else
      owned_[start] = {start, start + bytes, owner};
  }

  void begin_launch(int device) {
    device_ = device;
    for (Span& span : last_) span = {};
  }

  // An instruction mostly stays within one array, so each remembers the last that was in order.
  void check(Word address, int site) {
    Span& last = last_[site % kSites];
    if (address >= last.from && address < last.to) return;
    auto next = owned_.upper_bound(address);
    Span before = next == owned_.begin() ? Span{} : std::prev(next)->second;
    last = address < before.to ? before : Span{before.to, next == owned_.end() ? ~Word(0) : next->first, kUnknown};
    if (last.owner == kFreed) fault("use after free");
    if (last.owner >= 0 && last.owner != device_) fault("the memory is on another device");
  }

 private:
  struct Span {
    Word from, to;
    int owner;
  };
  static constexpr int kSites = 1024;
  std::map<Word, Span> owned_;
  Span last_[kSites];
  int device_;
};

// A set system with a bit for each item: light enough for every member of a population.
#pragma once
#include "../../shared/set_system.hpp"
#include "objective.hpp"

namespace gpusub {

class Coverage : public Objective {
 public:
  explicit Coverage(const SetSystem& sets) : Objective(sets.n), sets_(sets), covered_((sets.item_count + 31) / 32) {
    value_ = sets.offset;
  }

  Objective* clone() const override { return new Coverage(*this); }

  // The bits become the offspring's for a moment.
  i64 value_after(Flips flips) override {
    if (flips.count == 1 && !has(*flips.elements)) return ceiling_with(*flips.elements);
    thread_local std::vector<i32> kept_between_calls;
    std::vector<i32>& changed = kept_between_calls;
    i64 value = value_;
    for (i32 v : flips) toggle(v);
    for (i32 v : flips) value += cover(v, has(v), [&](i32 item) { changed.push_back(item); });
    for (i32 v : flips) toggle(v);
    for (; !changed.empty(); changed.pop_back()) toggle_bit(covered_.data(), changed.back());
    return value;
  }

  i64 ceiling_with(i32 v) final {
    i64 value = value_ + sets_.alone[v];
    if (!is_new_)
      for (i32 item : items_of(v)) value -= bit_at(covered_.data(), item) * weight_of(sets_, item);
    return value;
  }

  bool tells_rises() const override { return true; }

  void for_each_rise(i32 v, const std::function<void(i32, i64)>& rises) const override {
    for (i32 item : items_of(v))
      if (weight_of(sets_, item) < 0 && !bit_at(covered_.data(), item))
        for (i32 u : coverers_of(item)) rises(u, -weight_of(sets_, item));
  }

 private:
  Flips items_of(i32 v) const { return {sets_.row_items + sets_.row_start[v], size_of(sets_, v)}; }

  Flips coverers_of(i32 item) const {
    const i64* start = sets_.column_start + item;
    return {sets_.column_elements + start[0], start[1] - start[0]};
  }

  bool has_coverer(i32 item) const {
    for (i32 u : coverers_of(item))
      if (has(u)) return true;
    return false;
  }

  i64 follow(i32 v, bool added) override {
    is_new_ = false;
    return cover(v, added, [](i32) {});
  }

  template <class Changed>
  i64 cover(i32 v, bool added, Changed changed) {
    i64 own = linear_of(sets_, v);
    for (i32 item : items_of(v)) {
      if (bit_at(covered_.data(), item) == added || (!added && has_coverer(item))) continue;
      toggle_bit(covered_.data(), item);
      changed(item);
      own += weight_of(sets_, item);
    }
    return added ? own : -own;
  }

  const SetSystem sets_;
  std::vector<u32> covered_;
  bool is_new_ = true;
};

}  // namespace gpusub

// The state of an objective: it follows one subset, and scores that subset's neighbours from their flips.
// The twins are in gpusub/backends/pure/trackers.py. A state serves one thread at a time.
#pragma once
#include <functional>
#include <memory>
#include <vector>

#include "../../shared/rounding.hpp"

namespace gpusub {

// Distinct elements.
struct Flips {
  const i32* elements = nullptr;
  i64 count = 0;

  const i32* begin() const { return elements; }
  const i32* end() const { return elements + count; }
};

// Owns a state, and clones it when it is copied.
template <class State>
struct Cloned : std::unique_ptr<State> {
  Cloned(const State& state) : std::unique_ptr<State>(state.clone()) {}
  Cloned(const Cloned& other) : Cloned(*other) {}
  Cloned(Cloned&&) = default;
  Cloned& operator=(Cloned&&) = default;
};

// Values are integers. A double travels as a key, which is in the same order, and has the same sign.
inline i64 key_of(double x) { return x < 0 ? -bits_of(-x) : bits_of(x + 0.0); }
inline double double_of(i64 key) { return key < 0 ? -from_bits(-key) : from_bits(key); }

class Objective {
 public:
  struct Facts {
    bool is_function = false;  // the user's own, whose values are keys
    bool is_submodular = false;
    i64 slack = 0;                     // by which rounding can make a gain grow
    const i64* least_gains = nullptr;  // what each element adds to any subset, where that is known

    bool has_ceilings() const { return is_submodular && !is_function; }
  } facts;

  explicit Objective(i64 n) : n_(n), chosen_((n + 31) / 32) {}
  virtual ~Objective() = default;
  virtual Objective* clone() const = 0;

  i64 n() const { return n_; }
  i64 value() const { return value_; }  // a function keeps none
  bool has(i32 v) const { return bit_at(chosen_.data(), v); }
  const u32* bits() const { return chosen_.data(); }

  void flip(i32 v) {
    toggle(v);
    value_ += follow(v, has(v));
  }

  // The state stays as it is.
  virtual i64 value_after(Flips flips) {
    for (i32 v : flips) flip(v);
    const i64 value = value_;
    for (i32 v : flips) flip(v);
    return value;
  }

  // No less than the value with v added. It is that value, unless it `is_rough`.
  virtual i64 ceiling_with(i32 v) { return value_after({&v, 1}); }
  virtual bool is_rough() const { return false; }

  // The values with v in place of each of these members, and last that with v added.
  virtual void swaps(i32 v, Flips members, i64* values) {
    for (i32 member : members) {
      const i32 flips[2] = {member, v};
      *values++ = value_after({flips, 2});
    }
    *values = value_after({&v, 1});
  }

  // Where it is not submodular, it may still tell whose gains the addition of v will raise, and by how much at most.
  virtual bool tells_rises() const { return false; }
  virtual void for_each_rise(i32, const std::function<void(i32, i64)>&) const {}

 protected:
  // Takes in a flip that `has` already shows, and returns the change of value.
  virtual i64 follow(i32 v, bool added) = 0;

  void toggle(i32 v) { toggle_bit(chosen_.data(), v); }

  i64 value_ = 0;

 private:
  const i64 n_;
  std::vector<u32> chosen_;
};

}  // namespace gpusub

// The user's own function as a state. Python keeps its objects alive.
#pragma once
#include <cmath>

#include "../objectives/objective.hpp"
#include "binding.hpp"

namespace gpusub {

class Function : public Objective {
 public:
  struct Call {
    nb::handle f;
    nb::handle new_bits;  // makes the array for one call, which the function may keep or spoil
    nb::handle numbers;   // the types that need no closer look, from `least` up
    double least;
    nb::handle checked;  // turns anything else that it returns into a float, or raises
  };

  // What Numba has made of it, if anything: see gpusub/backends/cpu/numba_function.py.
  struct Native {
    i64 (*has_failed)(u8* bits, i64 n, double* value);
    bool may_write;
  };

  Function(i64 n, const Call& call, const Native& native) : Objective(n), call_(call), native_(native), bytes_(n) {}

  Objective* clone() const override { return new Function(*this); }

  // Where the compiled function fails, the call through Python raises the reason.
  i64 value_after(Flips flips) override {
    if (!native_.has_failed) return through_python(flips);
    double value;
    for (i32 v : flips) bytes_[v] ^= 1;
    const bool has_failed = native_.has_failed((native_.may_write ? spare_ = bytes_ : bytes_).data(), n(), &value);
    for (i32 v : flips) bytes_[v] ^= 1;
    return !has_failed && is_plain(value) ? key_of(value) : through_python(flips);
  }

 private:
  bool is_plain(double value) const { return std::isfinite(value) && value >= call_.least; }

  i64 through_python(Flips flips) {
    nb::gil_scoped_acquire hold;
    const nb::object bits = call_.new_bits();
    Py_buffer view;
    if (PyObject_GetBuffer(bits.ptr(), &view, PyBUF_WRITABLE)) throw nb::python_error();
    u8* bytes = static_cast<u8*>(std::memcpy(view.buf, bytes_.data(), bytes_.size()));
    for (i32 v : flips) bytes[v] ^= 1;
    PyBuffer_Release(&view);
    const nb::object returned = call_.f(bits);
    double value = NAN;
    if (nb::isinstance(returned, call_.numbers) && nb::try_cast(returned, value) && is_plain(value))
      return key_of(value);
    return key_of(nb::cast<double>(call_.checked(returned)));
  }

  i64 follow(i32 v, bool added) override { return bytes_[v] = added, 0; }

  const Call call_;
  const Native native_;
  std::vector<u8> bytes_, spare_;
};

}  // namespace gpusub

// The user's own Python function as a state. Its thread holds the GIL, and Python keeps its objects alive.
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

  Function(i64 n, const Call& call) : Objective(n), call_(call), bytes_(n) {}

  Objective* clone() const override { return new Function(*this); }

  i64 value_after(Flips flips) override {
    const nb::object bits = call_.new_bits();
    Py_buffer view;
    if (PyObject_GetBuffer(bits.ptr(), &view, PyBUF_WRITABLE)) throw nb::python_error();
    u8* bytes = static_cast<u8*>(std::memcpy(view.buf, bytes_.data(), bytes_.size()));
    for (i32 v : flips) bytes[v] ^= 1;
    PyBuffer_Release(&view);
    const nb::object returned = call_.f(bits);
    double value = NAN;
    if (nb::isinstance(returned, call_.numbers) && nb::try_cast(returned, value) && std::isfinite(value) &&
        value >= call_.least)
      return key_of(value);
    return key_of(nb::cast<double>(call_.checked(returned)));
  }

 private:
  i64 follow(i32 v, bool added) override { return bytes_[v] = added, 0; }

  const Call call_;
  std::vector<u8> bytes_;
};

}  // namespace gpusub

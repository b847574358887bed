// One run of a user's algorithm, as Python describes it and as Numba reads it.
#pragma once
#include "chance.hpp"
#include "set_system.hpp"

namespace gpusub {

struct UserRun {
  u64 seed;
  i64 run, evaluations;
  i64 budget, stop_at;
  double user_budget;
  i64 offset;  // added to a value before it is scaled
  ValueScale scale;
  CostGrid grid;
  SetSystem sets;  // blank unless the objective is one
};

// All in the user's numbers. Code that Numba has cached holds this layout: see gpusub/backends/cpu/numba_calls.py.
struct SearchBoard {
  i64 n, evaluations, spent, run;
  double budget;
  double value, cost;  // what the last call gave
  i64 known;           // a handle whose value needs no call, unless that is NaN
  double known_value;
  i32* drawn;
  void* owner;  // of the drawn positions, for Numba's count of references
};

}  // namespace gpusub

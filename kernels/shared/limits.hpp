// What a subset must keep to, and what it must reach: a SetSystemProblem of gpusub/model/set_system_problem.py, without
// its sets.
#pragma once
#include "portability.hpp"

namespace gpusub {

struct Limits {
  const i64* costs;
  i64 room;
  i64 cost_unit;        // every cost within the room is a multiple of this
  const i32* group_of;  // null without groups
  const i64* group_limits;
  const i64* group_least;  // null where no group has one
  i64 spare;               // the picks that may go beyond those
  i64 group_count;
  i64 needed;  // what a subset must add to the empty set's value; kUnreachable without a target
};

GPUSUB_INLINE bool has_target(const Limits& limits) { return limits.needed < kUnreachable; }

GPUSUB_INLINE bool in_one_group(const Limits& limits, i32 u, i32 v) {
  return !limits.group_of || limits.group_of[u] == limits.group_of[v];
}

}  // namespace gpusub

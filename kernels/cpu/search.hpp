#pragma once
#include "hints.hpp"
#include "vector_level.hpp"

namespace gpusub {

struct CpuSettings {
  HintScale scale;
  u32* hints;  // (runs, n + 1)
  i64 threads;
  i64 chunk;  // offspring that a thread takes at a time in a large epoch
};

// Fills the tables of runs that stand at the empty set.
void start_runs(const Batch& batch, const CpuSettings& settings);

// Takes each run up to time `until`, or less far if `seconds` pass or its journal fills.
// With `stopping`, closes the remaining epochs without further offspring.
void advance_runs(const Batch& batch, const CpuSettings& settings, const VectorLevel& level, i64 until, bool stopping,
                  double seconds);

// Draws offspring and does nothing with them: the floor under the time of any search. Returns a checksum.
u64 draw_only(const Mutation& mutation, const VectorLevel& level, i64 offspring);

}  // namespace gpusub

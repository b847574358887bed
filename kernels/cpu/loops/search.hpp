#pragma once
#include "../constraints/chance.hpp"
#include "../simd/vector_level.hpp"
#include "hints.hpp"

namespace gpusub {

// How the CPU works on one batch.
struct Screening {
  HintScale scale;
  u32* hints;  // (runs, n + 1)
  const VectorLevel* level;
  i64 threads;
  i64 chunk;  // offspring that a thread takes at a time in a large epoch

  Hints hints_of(const Batch& batch, i64 index) const { return {scale, hints + index * (batch.sets.n + 1)}; }
};

// Fills the hints, and the tables of runs that stand at the empty set.
void start_runs(const Batch& batch, const Screening& screening);

// These take each run up to time `until`, or less far if `seconds` pass or its journal fills.
// With `stopping`, they close the remaining epochs without further offspring.
void advance_steps(const Batch& batch, const Screening& screening, i64 until, bool stopping, double seconds);
void advance_generations(const Batch& batch, const Screening& screening, i64 until, bool stopping, double seconds);

// The same under a chance constraint, whose costs take the place of the batch's.
void advance_chance_steps(const Batch& batch, const Screening& screening, const ChanceCosts& costs, i64 until,
                          bool stopping, double seconds);
void advance_chance_generations(const Batch& batch, const Screening& screening, const ChanceCosts& costs, i64 until,
                                bool stopping, double seconds);

// Draws offspring and does nothing with them: the floor under the time of any search. Returns a checksum.
u64 draw_only(const Mutation& mutation, const VectorLevel& level, i64 offspring);

}  // namespace gpusub

// Several batches in one launch, each with its own problem and loop, so that together they fill the GPU.
#pragma once
#include "archive.cuh"
#include "one_plus_lambda.cuh"

namespace gpusub {

struct Member {
  Batch batch;
  LaunchLimit launch_limit;
  i64 is_lambda;
};

}  // namespace gpusub

// A block for each run that has work left. Its pair in `places` is its member, and its index in that member's batch.
KERNEL fleet_delta(const Member* members, const i32* places) {
  __shared__ Member own;
  const i32 index = places[2 * blockIdx.x + 1];
  if (threadIdx.x == 0) {
    own = members[places[2 * blockIdx.x]];
    if (LONG_FLIPS) own.batch.scratch = moved_by(own.batch.scratch, own.batch.sets, index - i64(blockIdx.x));
  }
  __syncthreads();
  on_run(own.batch, index, [&](const Run& run, BlockMemory& shared, Progress& parent) {
    if (own.is_lambda)
      advance_lambda(own.batch, run, shared, parent, own.launch_limit);
    else
      advance_archive(own.batch, run, shared, parent, own.launch_limit);
  });
}

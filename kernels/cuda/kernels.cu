// All the CUDA kernels, as CuPy compiles them at run time.
#ifndef BLOCK_SIZE
#define BLOCK_SIZE 128  // a multiple of 32
#endif
#ifndef MOST_FLIPS
#define MOST_FLIPS 16
#endif
#define RESIDENT_BLOCKS (768 / BLOCK_SIZE)

#include "delta.cuh"
#include "matrix.cuh"

static_assert(sizeof(SetSystem) == 8 * 11 && sizeof(Batch) == 8 * 36, "gpusub/backends/cuda/launch.py checks these");

// A block for each run closes the epochs that have ended, or with `stopping` all that are left.
KERNEL close_epochs(Batch batch, i64 stopping) {
  __shared__ BlockMemory shared;
  prepare_block(shared);
  const Run run = run_of(batch, blockIdx.x);
  Progress parent = batch.progress[blockIdx.x];
  close_epochs_together(batch, run, shared, parent, stopping);
  save_together(batch, parent);
}

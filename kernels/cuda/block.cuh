// What the threads of a block do together. Every thread must call these, and leaves them past a barrier.
// Each thread holds its own copy of the run's Progress, and all copies agree.
#pragma once
#include "../shared/delta.hpp"

// At most 80 registers for each thread keep a multiprocessor at least half full.
#define KERNEL extern "C" __global__ void __launch_bounds__(BLOCK_SIZE, RESIDENT_BLOCKS)

namespace gpusub {

constexpr i32 kWarp = 32, kWarps = BLOCK_SIZE / kWarp;
constexpr u32 kAllLanes = 0xFFFFFFFF;
constexpr i32 kMarkWords = 4 * kWarp;
// A window of steps posts at most a rise for each thread. Siblings come in random order, so m of them raise a warp's
// best about ln m times, and exceed this with a chance below 10^-25. gpusub/backends/ledger.py leaves room for so many.
constexpr i32 kMostPosted = BLOCK_SIZE + 63;

// An offspring's bid for a slot of the archive.
struct Claim {
  i64 value, slot;
  u32 thread;
};

struct Score {
  i64 value, cost;
};

struct BlockMemory {
  Run run;  // here, and not in every thread's registers
  u32 run_index;
  i32 flips[MOST_FLIPS];  // of the offspring that replaces the parent
  i32 flip_count;
  i32 warp_flips[kWarps][MOST_FLIPS];  // of the offspring that a warp scores
  u32 marks[kWarps][kMarkWords];       // a hashed bit for each of its items
  i32 long_items[BLOCK_SIZE];
  i32 long_count, claim_count, posted_count, kept_count;  // 0 between uses
  u32 last_step;                                          // BLOCK_SIZE between uses
  i32 odd_count;
  i64 sums[kWarps], turns[kWarps], warp_bests[kWarps];
  u32 long_lanes[kWarps];
  Score scores[LONG_FLIPS ? BLOCK_SIZE : 1];
  union {
    Slot offers[BLOCK_SIZE];
    Claim claims[BLOCK_SIZE];
  };
  Rise posted[kMostPosted];
  Slot winner;
  Progress parked;
  i64 bound;  // for a generation of the (1+lambda)-EA
};

GPUSUB_INLINE i64 thread_index() { return i64(blockIdx.x) * BLOCK_SIZE + threadIdx.x; }

GPUSUB_INLINE u32 own_lane() { return threadIdx.x % kWarp; }
GPUSUB_INLINE u32 own_warp() { return threadIdx.x / kWarp; }

// Returns what was there. For global memory only. In shared memory this would be a loop of compare-and-swap.
GPUSUB_INLINE i64 add_atomically(i64* target, i64 amount) {
  __builtin_assume(__isGlobal(target));
  return atomicAdd(reinterpret_cast<u64*>(target), u64(amount));
}

// The sum of the threads' numbers. One that is over every budget stays so, and does not overflow.
GPUSUB_INLINE i64 sum_together(BlockMemory& shared, i64 own) {
  constexpr i64 kMost = kUnreachable / 2;
  own = lesser(own, kMost);
  for (i32 distance = kWarp / 2; distance; distance /= 2)
    own = lesser(own + __shfl_xor_sync(kAllLanes, own, distance), kMost);
  if (own_lane() == 0) shared.sums[own_warp()] = own;
  __syncthreads();
  i64 total = 0;
  for (i32 warp = 0; warp < kWarps; warp++) total = lesser(total + shared.sums[warp], kMost);
  __syncthreads();
  return total;
}

// Writes the elements that occur an odd number of times among at(0) to at(length - 1), and returns their number.
// A negative one is no element.
template <class At>
GPUSUB_INLINE i32 keep_odd_together(BlockMemory& shared, u32* parity, i64 length, At at, i32* odd) {
  if (threadIdx.x == 0) shared.odd_count = 0;
  for (i64 j = threadIdx.x; j < length; j += BLOCK_SIZE)
    if (i32 v = at(j); v >= 0) atomicXor(parity + (v >> 5), bit_mask(v));
  __syncthreads();
  for (i64 j = threadIdx.x; j < length; j += BLOCK_SIZE)
    if (i32 v = at(j); v >= 0 && atomicAnd(parity + (v >> 5), ~bit_mask(v)) & bit_mask(v))
      odd[atomicAdd(&shared.odd_count, 1)] = v;
  __syncthreads();
  return shared.odd_count;
}

// Frees the registers that hold the run's progress, until the threads take it back.
GPUSUB_INLINE const Progress& park_together(BlockMemory& shared, const Progress& parent) {
  if (threadIdx.x == 0) shared.parked = parent;
  __syncthreads();
  return shared.parked;
}

// A barrier must follow.
GPUSUB_INLINE void clear_counts(BlockMemory& shared) {
  if (own_lane() == 0) shared.turns[own_warp()] = 0;
  if (threadIdx.x != 0) return;
  shared.long_count = shared.claim_count = shared.posted_count = shared.kept_count = 0;
  shared.last_step = BLOCK_SIZE;
}

// Calls work(run, shared, parent) and saves the run's progress.
template <class Work>
GPUSUB_INLINE void on_run(const Batch& batch, u32 index, Work work) {
  __shared__ BlockMemory shared;
  clear_counts(shared);
  if (threadIdx.x == 0) shared.run = run_of(batch, index), shared.run_index = index;
  __syncthreads();
  Progress parent = batch.progress[index];
  work(shared.run, shared, parent);
  __syncthreads();  // no slow thread reads the progress that thread 0 writes
  if (threadIdx.x == 0) batch.progress[shared.run_index] = parent;
}

// With a block for each run.
template <class Work>
GPUSUB_INLINE void on_own_run(const Batch& batch, Work work) {
  on_run(batch, blockIdx.x, work);
}

}  // namespace gpusub

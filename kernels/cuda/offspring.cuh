// Offspring for a user's function, which takes a byte for each element.
#pragma once
#include "block.cuh"

using namespace gpusub;

// A block for each offspring. Its row of `recipes` holds its run, and then its distinct flips, with n for none.
KERNEL make_offspring(const u8* parents, i64 n, const i32* recipes, i64 width, u8* bits) {
  const i32* recipe = recipes + blockIdx.x * width;
  const u8* parent = parents + recipe[0] * n;
  u8* own = bits + blockIdx.x * n;
  for (i64 v = threadIdx.x; v < n; v += BLOCK_SIZE) own[v] = parent[v];
  __syncthreads();  // the copy is whole
  for (i64 j = 1 + threadIdx.x; j < width; j += BLOCK_SIZE)
    if (recipe[j] < n) own[recipe[j]] ^= 1;
}

// A thread for each of the distinct places.
KERNEL flip_bytes(u8* bits, const i64* places, i64 count) {
  if (thread_index() < count) bits[places[thread_index()]] ^= 1;
}

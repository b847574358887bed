// All the CUDA kernels, as CuPy compiles them at run time.
#ifndef BLOCK_SIZE
#define BLOCK_SIZE 128  // a multiple of 32
#endif
#ifndef MOST_FLIPS
#define MOST_FLIPS 16  // that one thread holds
#endif
#ifndef LONG_FLIPS
#define LONG_FLIPS 0  // 1 where an offspring can have more
#endif
#define RESIDENT_BLOCKS (768 / BLOCK_SIZE)

#include "archive.cuh"
#include "cascade.cuh"
#include "columns.cuh"
#include "fleet.cuh"
#include "matrix.cuh"
#include "neighbours.cuh"
#include "offspring.cuh"
#include "one_plus_lambda.cuh"
#include "pairs.cuh"
#include "parents.cuh"

// A graph with several cuts, each node's side being +1 or -1.
#pragma once
#include <cstdint>

#include "../../shared/portability.hpp"

namespace gpusub {

using i16 = std::int16_t;
constexpr i32 kReplicas = 16;
constexpr u32 kSpinNoises = 1 << 13;

struct SpinGlass {
  i64 n;
  const i64* start;
  const i32* neighbours;
  const i16* weights;  // those at a node add up to less than 2^14
  const i16* noise;    // kSpinNoises + kReplicas losses that a flip may make, each below 2^14
  i16* spins;          // kReplicas for each node
};

}  // namespace gpusub

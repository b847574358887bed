// Sweeps of simulated annealing on 16 cuts of one graph at once: the twin of gpusub/backends/pure/spins.py.
// Plain loops: each instruction set includes this file and lets the compiler vectorise it.
#pragma once
#include "spin_glass.hpp"

namespace gpusub {
namespace {

void sweep_spins(const SpinGlass& given, const u32* words, i64 sweeps) {
  const SpinGlass glass = given;  // a copy, which no store can alias
  for (i64 sweep = 0; sweep < sweeps; sweep++) {
    // An odd stride, so that no two nodes keep meeting the same pair of noises.
    u32 place = words[sweep], stride = (words[sweep] >> 16) | 1;
    for (i64 v = 0; v < glass.n; v++, place += stride) {
      const i16* noise = glass.noise + place % kSpinNoises;
      i16* own = glass.spins + v * kReplicas;
#ifdef __GNUC__
      typedef i16 Lanes __attribute__((vector_size(2 * kReplicas), aligned(2)));
      auto lanes = [](const i16* first) -> const Lanes& { return *reinterpret_cast<const Lanes*>(first); };
      Lanes field = {};
      for (i64 e = glass.start[v], end = glass.start[v + 1]; e < end; e++)
        field += lanes(glass.spins + i64(glass.neighbours[e]) * kReplicas) * glass.weights[e];
      Lanes flips = ~(field * lanes(own) + lanes(noise)) >> 15;
      *reinterpret_cast<Lanes*>(own) = (lanes(own) ^ flips) - flips;
#else
      for (i32 lane = 0; lane < kReplicas; lane++) {
        i32 field = 0;
        for (i64 e = glass.start[v]; e < glass.start[v + 1]; e++)
          field += glass.spins[i64(glass.neighbours[e]) * kReplicas + lane] * glass.weights[e];
        if (field * own[lane] >= -noise[lane]) own[lane] = -own[lane];
      }
#endif
    }
  }
}

}  // namespace
}  // namespace gpusub

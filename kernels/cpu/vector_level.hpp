// The routines that exist once for each instruction set. One set is picked at run time.
#pragma once
#include "../shared/set_system.hpp"
#include "spin_glass.hpp"
#include "window.hpp"

namespace gpusub {

struct VectorLevel {
  const char* name;
  // Draws the window that begins at window.start.
  void (*draw)(const Mutation& mutation, u32 run, Window& window);
  // A bit for each lane of the group that holds `from`, set if it passes the screen. Those before `from` mean nothing.
  u64 (*survivors)(const Window& window, const Screen& screen, i32 from);
  // Transposes up to 64 * words rows of n bytes into a tile: `words` 64-bit words for each element.
  void (*pack_tile)(const u8* rows, i64 row_count, i64 n, i32 words, u64* tile);
  // Writes the values of a tile's 64 * words individuals, visiting the items in `order`.
  void (*score_tile)(const SetSystem& sets, const i32* order, const u64* tile, i32 words, i64* values);
  // Offers a flip to every node in turn, once for each random word.
  void (*sweep_spins)(const SpinGlass& glass, const u32* words, i64 sweeps);
};

extern const VectorLevel kPortable, kAvx2, kAvx512;

}  // namespace gpusub

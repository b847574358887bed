// The routines that exist once for each instruction set. One set is picked at run time.
#pragma once
#include "../../shared/concave.hpp"
#include "../../shared/levels.hpp"
#include "../../shared/set_system.hpp"
#include "precise.hpp"
#include "spin_glass.hpp"
#include "window.hpp"

namespace gpusub {

// How products of features in single precision become entries of a sketch.
struct SketchScale {
  float full;     // what a similarity of 1 would be there
  float margin;   // no cosine is further above its product, and no squared distance further below what the products say
  float stretch;  // the true distance over that of these features
};

struct RowLoops {
  // By how much a row is above its floors in all. In a sketch that is -1 if an entry is off the scale.
  i64 (*surplus)(const i64* row, const i64* floors, i64 count);
  i64 (*sketched_surplus)(const u16* row, const u16* floors, i64 count);
  // Write the columns where a row is above its floors, and return their number.
  i64 (*list_above)(const i64* row, const i64* floors, i64 count, i32* columns);
  i64 (*list_above_in_sketch)(const u16* row, const u16* floors, i64 count, i32* columns);
  void (*pair_levels)(const Levels& levels, i32 v, const i32* columns, i64 count, i64* found);
  // What all the totals are worth once the row is added.
  i64 (*worth_with)(const Concave& concave, const i64* totals, const i64* row, i64 count);
  // The squares are the rows' squared lengths, and null for the cosine.
  void (*sketch_row)(SketchScale scale, const float* products, const float* own_square, const float* squares, i64 count,
                     u16* row);
  void (*closeness_to)(const Levels& levels, i32 v, const i32* rows, i64 count, double* found);
  // Solves for x from `first` to before `end`, where it holds the right-hand side. The triangle's rows from `first` on
  // follow each other, and each ends with 1 over its diagonal entry.
  void (*substitute)(const double* triangle, i64 first, i64 end, double* x);
  double (*squared_products)(const double* a, const double* rows, i64 count, i64 width);  // their sum
  Precise (*precise_product)(const Precise* a, const Precise* b, i64 count);
  void (*subtract_multiple)(Precise* row, Precise factor, const Precise* other, i64 count);
};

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
  RowLoops rows;
};

extern const VectorLevel kPortable, kAvx2, kAvx512;

}  // namespace gpusub

// Each row's nearest rows, as in gpusub/objectives/neighbours.py: by exact distance, and then by index.
#pragma once
#include "products.cuh"

namespace gpusub {

struct Neighbour {
  double distance;
  i32 index;
};

GPUSUB_INLINE bool is_nearer(Neighbour a, Neighbour b) {
  return a.distance < b.distance || (a.distance == b.distance && a.index < b.index);
}

GPUSUB_INLINE Neighbour of_lane(Neighbour own, i32 lane) {
  return {__shfl_sync(kAllLanes, own.distance, lane), __shfl_sync(kAllLanes, own.index, lane)};
}

// The nearest so far, with the furthest of them on top.
struct NeighbourHeap {
  double* distances;
  i32* indices;
  i64 size;

  __device__ Neighbour at(i64 place) const { return {distances[place], indices[place]}; }
  __device__ void put(i64 place, Neighbour one) const { distances[place] = one.distance, indices[place] = one.index; }

  __device__ void offer(Neighbour one) const {
    if (!is_nearer(one, at(0))) return;
    i64 place = 0;
    for (i64 child; (child = 2 * place + 1) < size; place = child) {
      child += child + 1 < size && is_nearer(at(child), at(child + 1));
      if (!is_nearer(one, at(child))) break;
      put(place, at(child));
    }
    put(place, one);
  }
};

// With the same middle taken off both rows first, if there is one.
GPUSUB_INLINE double distance_as_numpy(const Rows& rows, i64 a, i64 b, const double* middle = nullptr) {
  const double *x = row_of(rows, a), *y = row_of(rows, b);
  return sqrt(sum_as_numpy(rows.width, [&](i32 j) {
    const double offset = middle ? (x[j] - middle[j]) - (y[j] - middle[j]) : x[j] - y[j];
    return times(offset, offset);
  }));
}

}  // namespace gpusub

// A warp for each row of the tile. Only a column that the product cannot rule out is measured, and lane 0 alone
// touches the heap. `order` says which rows the columns are, and `scale` is that of the operands.
KERNEL select_nearest(Tile tile, double scale, Rows rows, i64 first_row, const i32* order, i64 k, double* distances,
                      i32* indices) {
  const i64 row = thread_index() / kWarp;
  if (row >= tile.rows) return;
  const NeighbourHeap heap = {distances + row * k, indices + row * k, k};
  Neighbour furthest = of_lane(own_lane() ? Neighbour{} : heap.at(0), 0);
  auto squared = [&](double distance) { return float(distance * scale * (distance * scale) * (1 + 1e-6)); };
  float reach = squared(furthest.distance);
  for (i64 first = 0; first < tile.columns; first += kWarp) {
    const i64 column = first + own_lane();
    Neighbour own = furthest;
    if (column < tile.columns && least_square(tile, row, column) <= reach && is_nearer({0, order[column]}, furthest))
      own = {distance_as_numpy(rows, first_row + row, order[column]), order[column]};
    u32 lanes = __ballot_sync(kAllLanes, is_nearer(own, furthest));
    if (!lanes) continue;
    for (; lanes; lanes &= lanes - 1) {
      const Neighbour offered = of_lane(own, __ffs(lanes) - 1);
      if (own_lane() == 0) heap.offer(offered);
    }
    furthest = of_lane(own_lane() ? Neighbour{} : heap.at(0), 0);
    reach = squared(furthest.distance);
  }
}

// A thread for each neighbour: see _with_released_digits in Python.
KERNEL settle_digits(Rows rows, i64 first_row, i64 k, i64 count, const double* mean, const i32* indices,
                     double* distances) {
  const i64 place = thread_index();
  if (place >= count) return;
  const double exact = distances[place], centred = distance_as_numpy(rows, first_row + place / k, indices[place], mean);
  if (fabs(centred - exact) <= times(1e-13, 1 + exact)) distances[place] = centred;
}

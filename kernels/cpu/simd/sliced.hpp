// Scoring from scratch on a bit-sliced tile, where one word holds one element across 64 individuals.
// Plain loops: each instruction set includes this file and lets the compiler vectorise it.
#pragma once
#include <cstring>
#include <type_traits>

#include "../../shared/set_system.hpp"

namespace gpusub {
namespace {

constexpr i32 kTileWords = 8;

#ifdef __GNUC__
template <i32 Words>
struct SliceOf {
  typedef u64 Type __attribute__((vector_size(8 * Words)));
};
#else
template <i32 Words>
struct SliceOf;
#endif
template <>
struct SliceOf<1> {
  using Type = u64;
};

// Two registers side by side. GCC would take one vector of twice the width through memory.
template <class Half>
struct Doubled {
  Half low, high;

  Doubled operator&(Doubled other) const { return {low & other.low, high & other.high}; }
  Doubled operator|(Doubled other) const { return {low | other.low, high | other.high}; }
  Doubled operator^(Doubled other) const { return {low ^ other.low, high ^ other.high}; }
};

template <class Slice>
void load(const u64* words, Slice& slice) {
  std::memcpy(&slice, words, sizeof slice);
}

template <class Half>
void load(const u64* words, Doubled<Half>& slice) {
  load(words, slice.low);
  load(words + sizeof(Half) / 8, slice.high);
}

// Counts ones in each bit position with carry-save adders: plane p holds bit p of every count.
template <class Slice>
struct VerticalCounter {
  Slice planes[32] = {};

  static Slice add_pair(Slice& plane, Slice a, Slice b) {
    Slice odd = plane ^ a, carry = (plane & a) | (odd & b);
    plane = odd ^ b;
    return carry;
  }

  void add_sixteen(Slice* slices, i32 plane_count) {
    for (i32 plane = 0, count = 8; plane < 4; plane++, count /= 2)
      for (i32 j = 0; j < count; j++) slices[j] = add_pair(planes[plane], slices[2 * j], slices[2 * j + 1]);
    Slice carry = slices[0];
    for (i32 plane = 4; plane < plane_count; plane++) carry = add_pair(planes[plane], carry, Slice{});
  }
};

template <class Slice>
void add_where_set(const Slice& slice, i64 weight, i64* values) {
  u64 words[sizeof(Slice) / 8];
  std::memcpy(words, &slice, sizeof slice);
  for (u64 word : words) {
    if (word)
      for (u64 bit = 0; bit < 64; bit++) values[bit] += weight & -i64(word >> bit & 1);
    values += 64;
  }
}

// Scores the individuals in one slice of each element's `stride` words.
template <class Slice>
void score_words(const SetSystem& sets, const i32* order, const u64* tile, i64 stride, i64* values) {
  auto slice_of = [&](i64 v) {
    Slice slice;
    load(tile + v * stride, slice);
    return slice;
  };
  auto covered = [&](i64 item) {
    Slice any = {};
    for (i64 e = sets.column_start[item], end = sets.column_start[item + 1]; e < end; e++)
      any = any | slice_of(sets.column_elements[e]);
    return any;
  };
  for (size_t j = 0; j < 8 * sizeof(Slice); j++) values[j] = sets.offset;
  if (sets.linear)
    for (i64 v = 0; v < sets.n; v++) add_where_set(slice_of(v), sets.linear[v], values);
  if (sets.weights) {
    for (i64 j = 0; j < sets.item_count; j++) add_where_set(covered(order[j]), sets.weights[order[j]], values);
    return;
  }
  i32 plane_count = 4;
  while (sets.item_count >> plane_count) plane_count++;
  VerticalCounter<Slice> counter;
  for (i64 first = 0; first < sets.item_count; first += 16) {
    Slice slices[16];
    for (i32 j = 0; j < 16; j++) slices[j] = first + j < sets.item_count ? covered(order[first + j]) : Slice{};
    counter.add_sixteen(slices, plane_count);
  }
  for (i32 plane = 0; plane < plane_count; plane++) add_where_set(counter.planes[plane], 1LL << plane, values);
}

// Memory serves a tile far faster in order than in the order of the items.
void warm_up(const volatile u64* tile, i64 n) {
  constexpr i64 kMostCached = 1 << 17;
  for (i64 v = 0; v < lesser(n, kMostCached); v++) tile[v * kTileWords];
}

template <i32 RegisterWords>
void score_tile(const SetSystem& sets, const i32* order, const u64* tile, i32 words, i64* values) {
  if (words == 1) return score_words<u64>(sets, order, tile, 1, values);
  warm_up(tile, sets.n);
  // Each pass walks all the items again, so narrow registers go in pairs.
  using Register = typename SliceOf<RegisterWords>::Type;
  using Slice = std::conditional_t<RegisterWords == kTileWords, Register, Doubled<Register>>;
  for (i32 word = 0; word < kTileWords; word += sizeof(Slice) / 8)
    score_words<Slice>(sets, order, tile + word, kTileWords, values + 64 * word);
}

// Eight rows at a time become one byte for each element, so that few streams are read at once.
void pack_tile(const u8* rows, i64 row_count, i64 n, i32 words, u64* tile) {
  constexpr i64 kSpan = 4096;
  static const u8 kBlank[kSpan] = {};
  alignas(64) u8 bytes[8][kSpan + 64];  // padded against cache aliasing
  alignas(64) u64 joined[kSpan];
  for (i64 first = 0; first < n; first += kSpan) {
    i64 span = lesser(kSpan, n - first);
    for (i32 word = 0; word < words; word++) {
      for (i32 byte = 0; byte < 8; byte++) {
        const u8* source[8];
        for (i64 bit = 0, row = word * 64 + byte * 8; bit < 8; bit++, row++)
          source[bit] = row < row_count ? rows + row * n + first : kBlank;
        u8* __restrict out = bytes[byte];
        for (i64 v = 0; v < span; v++) {
          u8 packed = 0;
          for (i32 bit = 7; bit >= 0; bit--) packed = u8(packed + packed + (source[bit][v] != 0));
          out[v] = packed;
        }
      }
      u8* __restrict interleaved = reinterpret_cast<u8*>(joined);
      for (i64 v = 0; v < span; v++)
        for (i32 byte = 0; byte < 8; byte++) interleaved[8 * v + byte] = bytes[byte][v];
      for (i64 v = 0; v < span; v++) tile[(first + v) * words + word] = joined[v];
    }
  }
}

}  // namespace
}  // namespace gpusub

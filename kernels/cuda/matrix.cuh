// Matrix scoring: offspring as a bit-sliced matrix, scored from scratch against the sparse adjacency.
// A tile holds `words` 32-bit words for each element. Neighbouring threads take neighbouring words.
#pragma once
#include "long_flips.cuh"

namespace gpusub {

constexpr i32 kMostTileWords = 16;
constexpr i32 kPlanes = 8, kMostCounted = (1 << kPlanes) - 1;

// Word `column` of an element holds the individuals from 32 * column on.
GPUSUB_INLINE u32* word_in_tiles(u32* tiles, i64 n, i64 words, i64 column, i64 element) {
  return tiles + (column / words * n + element) * words + column % words;
}

GPUSUB_INLINE void flip_in_tiles(u32* tiles, i64 n, i64 words, i64 individual, i32 v) {
  atomicXor(word_in_tiles(tiles, n, words, individual / 32, v), bit_mask(i32(individual % 32)));
}

// A sum in shared memory, where only atomics of 32 bits are single instructions.
struct Total {
  u32 low, high;
};

GPUSUB_INLINE void add_where_set(Total* totals, u32 bits, i64 weight) {
  for (const u32 low = u32(weight); bits; bits &= bits - 1) {
    Total& total = totals[__ffs(bits) - 1];
    const u32 carry = atomicAdd(&total.low, low) > ~low;
    if (u32 high = u32(weight >> 32) + carry) atomicAdd(&total.high, high);
  }
}

// Counts ones in each of a word's bit positions: plane p holds bit p of every count.
struct VerticalCounter {
  u32 planes[kPlanes];
  i32 added;
};

GPUSUB_INLINE void flush(VerticalCounter& counter, Total* totals) {
#pragma unroll
  for (i32 plane = 0; plane < kPlanes; plane++) add_where_set(totals, counter.planes[plane], 1 << plane);
  counter = {};
}

GPUSUB_INLINE void count_ones(VerticalCounter& counter, u32 bits, Total* totals) {
#pragma unroll
  for (i32 plane = 0; plane < kPlanes; plane++) {
    u32 carry = counter.planes[plane] & bits;
    counter.planes[plane] ^= bits;
    bits = carry;
  }
  if (++counter.added == kMostCounted) flush(counter, totals);
}

}  // namespace gpusub

using namespace gpusub;

// A thread for each word of the tiles. The bits are bytes with any strides.
KERNEL pack_bits(const u8* bits, i64 row_stride, i64 element_stride, i64 rows, i64 n, i64 words, u32* tiles,
                 i64 total_words) {
  // Here neighbouring threads take neighbouring elements, as the bytes read outnumber those written.
  i64 index = thread_index(), element = index % n, column = index / n;
  if (index >= total_words) return;
  u32 word = 0;
  for (i64 bit = 0, row = column * 32; bit < 32 && row < rows; bit++, row++)
    word |= u32(bits[row * row_stride + element * element_stride] != 0) << bit;
  *word_in_tiles(tiles, n, words, column, element) = word;
}

// Individuals r * chunk to (r + 1) * chunk - 1 are copies of `copied`, which is run r's parent as it once was.
// This brings them up to date. `parts` threads share each word of each parent.
KERNEL follow_parents(Batch batch, const u32* copied, i64 chunk, i64 parts, i64 words, u32* tiles) {
  const i64 all_words = batch.runs * batch.parent_words, index = thread_index();
  if (index >= all_words * parts) return;
  const i64 place = parts == 1 ? index : index % all_words;
  for (u32 changed = batch.parents[place] ^ copied[place]; changed; changed &= changed - 1) {
    const i64 v = place % batch.parent_words * 32 + __ffs(changed) - 1, first = place / batch.parent_words * chunk;
    for (i64 column = first / 32 + index / all_words; column * 32 < first + chunk; column += parts) {
      i64 low = greater(first - column * 32, 0LL), high = lesser(first + chunk - column * 32, 32LL);
      atomicXor(word_in_tiles(tiles, batch.sets.n, words, column, v), u32((1ULL << high) - (1ULL << low)));
    }
  }
}

// A thread for each individual, which leaves the long ones to mutate_long_copies. A second launch flips back.
KERNEL mutate_copies(Batch batch, i64 chunk, i64 words, u32* tiles, i64* costs) {
  i64 individual = thread_index(), index = individual / chunk;
  if (index >= batch.runs) return;
  const Run run = run_of(batch, index);
  i64 time = batch.progress[index].time + individual % chunk;
  if (long_count(batch.mutation, run.number, time)) return;
  i32 flips[MOST_FLIPS];
  i32 count = draw_flips(batch.mutation, run.number, time, flips);
  for (i32 j = 0; j < count; j++) flip_in_tiles(tiles, batch.sets.n, words, individual, flips[j]);
  costs[individual] = cost_after(run, batch.progress[index].cost, flips, count);
}

// The blocks take the individuals in turn.
KERNEL mutate_long_copies(Batch batch, i64 chunk, i64 words, u32* tiles, i64* costs) {
  __shared__ BlockMemory shared;
  i32* flips = flips_of_block(batch.scratch);
  for (i64 individual = blockIdx.x; individual < batch.runs * chunk; individual += gridDim.x) {
    const Run run = run_of(batch, individual / chunk);
    const Progress parent = batch.progress[individual / chunk];
    i64 time = parent.time + individual % chunk;
    i32 count = long_count(batch.mutation, run.number, time);
    if (count == 0) continue;
    draw_long_together(batch.mutation, batch.scratch, run.number, time, count, flips);
    for (i32 j = threadIdx.x; j < count; j += BLOCK_SIZE)
      flip_in_tiles(tiles, batch.sets.n, words, individual, flips[j]);
    i64 change = cost_change_together(run, shared, flips, count);
    if (threadIdx.x == 0) costs[individual] = parent.cost + change;
  }
}

// `share` blocks for each tile add their items' part to `values`, which starts at zero.
KERNEL score_tiles(SetSystem sets, const u32* tiles, i64 words, i64 share, i64 individuals, i64* values) {
  __shared__ Total totals[32 * kMostTileWords];
  u32 tile = blockIdx.x / u32(share), part = blockIdx.x % u32(share), word = threadIdx.x % u32(words);
  for (i32 j = threadIdx.x; j < 32 * words; j += BLOCK_SIZE) totals[j] = {};
  __syncthreads();
  const u32* own_words = tiles + tile * sets.n * words + word;
  i64 first = (i64(part) * BLOCK_SIZE + threadIdx.x) / words, stride = share * BLOCK_SIZE / words;
  VerticalCounter counter = {};
  for (i64 item = first; item < sets.item_count; item += stride) {
    u32 covered = 0;
    for (i64 c = sets.column_start[item], end = sets.column_start[item + 1]; c < end; c++)
      covered |= own_words[sets.column_elements[c] * words];
    if (sets.weights)
      add_where_set(totals + 32 * word, covered, sets.weights[item]);
    else
      count_ones(counter, covered, totals + 32 * word);
  }
  flush(counter, totals + 32 * word);
  if (sets.linear)
    for (i64 v = first; v < sets.n; v += stride)
      add_where_set(totals + 32 * word, own_words[v * words], sets.linear[v]);
  __syncthreads();
  i64 first_individual = tile * 32 * words;
  for (i32 j = threadIdx.x; j < 32 * words && first_individual + j < individuals; j += BLOCK_SIZE)
    add_atomically(values + first_individual + j,
                   i64(u64(totals[j].high) << 32 | totals[j].low) + (part == 0) * sets.offset);
}

// A thread for each value: the twin of in_user_units in gpusub/model/fixed_point.py.
KERNEL scale_values(i64* values, i64 count, i64 whole_factor, double numerator, double denominator) {
  i64 index = thread_index();
  if (index >= count) return;
  if (whole_factor)
    values[index] *= whole_factor;
  else
    values[index] = __double_as_longlong(double(values[index]) * numerator / denominator);
}

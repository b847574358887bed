#include <immintrin.h>

#include "row_loops.hpp"
#include "sliced.hpp"
#include "spins.hpp"
#include "vector_level.hpp"
#include "vector_window.hpp"

namespace gpusub {
namespace {

struct Avx2 {
  typedef i32 Lanes __attribute__((vector_size(32)));
  typedef u64 Wide __attribute__((vector_size(32)));
  using Mask = u8;

  static Wide multiply(Wide a, u32 b) { return Wide(_mm256_mul_epu32(__m256i(a), _mm256_set1_epi64x(b))); }
  static Wide upper_half(Wide a) { return Wide(_mm256_shuffle_epi32(__m256i(a), 0xF5)); }
  static Lanes join_lower(Wide even, Wide odd) { return blend(even, odd << 32); }
  static Lanes join_upper(Wide even, Wide odd) { return blend(even >> 32, odd); }
  static Lanes blend(Wide even, Wide odd) { return Lanes(_mm256_blend_epi32(__m256i(even), __m256i(odd), 0xAA)); }
  static Mask exceeds(Lanes a, Lanes b) { return Mask(_mm256_movemask_ps(__m256(a > b))); }
  static Lanes look_up(const i32* table, Lanes index) {
    const __m256i* halves = reinterpret_cast<const __m256i*>(table);
    return index > 7 ? Lanes(_mm256_permutevar8x32_epi32(halves[1], __m256i(index)))
                     : Lanes(_mm256_permutevar8x32_epi32(halves[0], __m256i(index)));
  }
};

}  // namespace

const VectorLevel kAvx2 = {
    "avx2", VectorWindow<Avx2>::draw, VectorWindow<Avx2>::survivors, pack_tile, score_tile<4>, sweep_spins, kRowLoops};

}  // namespace gpusub

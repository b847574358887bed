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
  using Mask = u8;

  static Lanes swapped(Lanes a) { return Lanes(_mm256_shuffle_epi32(__m256i(a), 0xD8)); }
  static Lanes low_product(Lanes a, u32 b) { return Lanes(_mm256_mullo_epi32(__m256i(a), _mm256_set1_epi32(b))); }
  static Lanes swapped_high_product(Lanes a, u32 b) {
    const __m256i factor = _mm256_set1_epi32(b), odd = _mm256_srli_epi64(__m256i(a), 32);
    return Lanes(
        _mm256_shuffle_ps(__m256(_mm256_mul_epu32(__m256i(a), factor)), __m256(_mm256_mul_epu32(odd, factor)), 0xDD));
  }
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

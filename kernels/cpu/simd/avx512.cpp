#include <immintrin.h>

#include "row_loops.hpp"
#include "sliced.hpp"
#include "spins.hpp"
#include "vector_level.hpp"
#include "vector_window.hpp"

namespace gpusub {
namespace {

struct Avx512 {
  typedef i32 Lanes __attribute__((vector_size(64)));
  using Mask = __mmask16;

  static Lanes swapped(Lanes a) { return Lanes(_mm512_shuffle_epi32(__m512i(a), _MM_PERM_DBCA)); }
  static Lanes low_product(Lanes a, u32 b) { return Lanes(_mm512_mullo_epi32(__m512i(a), _mm512_set1_epi32(b))); }
  static Lanes swapped_high_product(Lanes a, u32 b) {
    const __m512i factor = _mm512_set1_epi32(b), odd = _mm512_srli_epi64(__m512i(a), 32);
    return Lanes(
        _mm512_shuffle_ps(__m512(_mm512_mul_epu32(__m512i(a), factor)), __m512(_mm512_mul_epu32(odd, factor)), 0xDD));
  }
  static Mask exceeds(Lanes a, Lanes b) { return _mm512_cmpgt_epi32_mask(__m512i(a), __m512i(b)); }
  static Lanes look_up(const i32* table, Lanes index) {
    return Lanes(_mm512_permutexvar_epi32(__m512i(index), _mm512_load_si512(table)));
  }
};

}  // namespace

const VectorLevel kAvx512 = {
    "avx512", VectorWindow<Avx512>::draw, VectorWindow<Avx512>::survivors, pack_tile, score_tile<8>, sweep_spins,
    kRowLoops};

}  // namespace gpusub

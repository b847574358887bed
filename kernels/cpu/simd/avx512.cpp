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
  typedef u64 Wide __attribute__((vector_size(64)));
  using Mask = __mmask16;

  static Wide multiply(Wide a, u32 b) { return Wide(_mm512_mul_epu32(__m512i(a), _mm512_set1_epi64(b))); }
  static Wide upper_half(Wide a) { return Wide(_mm512_shuffle_epi32(__m512i(a), _MM_PERM_DDBB)); }
  static Lanes join_lower(Wide even, Wide odd) {
    return Lanes(_mm512_mask_shuffle_epi32(__m512i(even), 0xAAAA, __m512i(odd), _MM_PERM_CCAA));
  }
  static Lanes join_upper(Wide even, Wide odd) {
    return Lanes(_mm512_mask_shuffle_epi32(__m512i(odd), 0x5555, __m512i(even), _MM_PERM_DDBB));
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

// What a translated kernel and the scheduler share.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

using Word = uint64_t;

enum class Wait { nothing, barrier, warp_barrier, vote, shuffle, exited };

struct Request {
  int site;  // the instruction at which the thread waits; -1 before it starts
  Wait wait;
  Word value;
  uint32_t mask;
  int source;  // a shuffle's lane; -1 where that is out of range and the thread keeps its own value
};

struct Thread {
  uint32_t index, block;
  Word shared, local;
  Request request;
  Word answer;
  Word saved[512];
};

struct Launch {
  uint32_t blocks, threads;
  Word shared_bytes, local_bytes;
  void** arguments;
  Word (*run_thread)(const Launch&, Thread&);  // returns the instructions that it executed
  Word shuffle_seed;                           // 0 runs blocks and threads in order
  int device;
};

extern "C" void fault(const char* what);
// Checks and counts a global access. `site` tells instructions apart.
extern "C" Word counted(Word address, Word bytes, int site, bool is_load);

#define INLINE inline __attribute__((always_inline))

template <class T>
INLINE T as(Word word) {
  if constexpr (std::is_same_v<T, float>) return __builtin_bit_cast(float, uint32_t(word));
  if constexpr (std::is_same_v<T, double>) return __builtin_bit_cast(double, word);
  return T(word);
}

template <class T>
INLINE Word word_of(T value) {
  if constexpr (std::is_same_v<T, float>) return __builtin_bit_cast(uint32_t, value);
  if constexpr (std::is_same_v<T, double>) return __builtin_bit_cast(Word, value);
  return Word(value);
}

template <class T>
INLINE T* aligned(Word address, Word count) {
  if (address % (count * sizeof(T))) fault("misaligned address");
  return reinterpret_cast<T*>(address);
}

// Threads switch only where they wait, so a load and a store are one step. Atomic ones tell ThreadSanitizer so.
template <class T>
using BitsOf = std::conditional_t<sizeof(T) == 4, uint32_t, uint64_t>;

template <class T>
INLINE T atomic_read(T* source) {
  return as<T>(__atomic_load_n(reinterpret_cast<BitsOf<T>*>(source), __ATOMIC_RELAXED));
}

template <class T>
INLINE void atomic_write(T* target, T value) {
  __atomic_store_n(reinterpret_cast<BitsOf<T>*>(target), word_of<T>(value), __ATOMIC_RELAXED);
}

inline float flushed(float x) { return std::fpclassify(x) == FP_SUBNORMAL ? std::copysign(0.0f, x) : x; }

inline float from_half(uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const float finite = exponent ? std::ldexp(1024 + fraction, exponent - 25) : std::ldexp(fraction, -24);
  return std::copysign(exponent < 31 ? finite : fraction ? NAN : INFINITY, int16_t(bits));
}

template <class T>
T saturated(double x) {
  using Range = std::numeric_limits<T>;
  return x != x ? 0 : x <= double(Range::min()) ? Range::min() : x >= double(Range::max()) ? Range::max() : T(x);
}

inline Word reversed(Word word) {
  Word result = 0;
  for (int bit = 0; bit < 64; bit++) result |= (word >> bit & 1) << (63 - bit);
  return result;
}

template <class T>
T extract_field(T value, unsigned start, unsigned length) {
  constexpr unsigned kTop = 8 * sizeof(T) - 1;
  Word sign = std::is_signed_v<T> && length && (value >> (start + length - 1 < kTop ? start + length - 1 : kTop) & 1);
  Word result = 0;
  for (unsigned bit = 0; bit <= kTop; bit++)
    result |= (bit < length && start + bit <= kTop ? Word(value >> (start + bit) & 1) : sign) << bit;
  return T(result);
}

inline Word insert_field(Word field, Word into, unsigned start, unsigned length) {
  for (unsigned bit = 0; bit < length && start + bit < 64; bit++)
    into = (into & ~(Word(1) << (start + bit))) | (field >> bit & 1) << (start + bit);
  return into;
}

inline uint32_t permute_bytes(Word bytes, uint32_t selectors) {
  uint32_t result = 0;
  for (int place = 0; place < 4; place++, selectors >>= 4) {
    uint8_t byte = bytes >> 8 * (selectors & 7);
    result |= uint32_t(selectors & 8 ? uint8_t(int8_t(byte) >> 7) : byte) << 8 * place;
  }
  return result;
}

enum class Shuffle { up, down, bfly, idx };

inline int shuffle_source(Shuffle mode, int lane, Word operand, Word control) {
  int offset = operand & 31, segment = control >> 8 & 31, limit = (lane & segment) | (control & 31 & ~segment);
  if (mode == Shuffle::up) return lane - offset >= limit ? lane - offset : -1;
  int source = mode == Shuffle::down   ? lane + offset
               : mode == Shuffle::bfly ? lane ^ offset
                                       : (lane & segment) | (offset & ~segment);
  return source <= limit ? source : -1;
}

#pragma once
#include <utility>

#include "../../shared/portability.hpp"

namespace gpusub {

// The high and the low 64 bits.
inline std::pair<u64, u64> full_product(u64 a, u64 b) {
  u64 middle = (a >> 32) * u32(b) + (u64(u32(a)) * u32(b) >> 32), other = u64(u32(a)) * (b >> 32) + u32(middle);
  return {(a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32), a * b};
}

}  // namespace gpusub

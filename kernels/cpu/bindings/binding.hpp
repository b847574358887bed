// What the extension's files share. Structs arrive as bytes from gpusub/backends/layout.py, which checks their arrays.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cstring>
#include <stdexcept>

#include "../objectives/objective.hpp"
#include "../simd/vector_level.hpp"

namespace nb = nanobind;

namespace gpusub {

template <class T, int Dimensions>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
using Record = Array<const u8, 1>;
using Elements = Array<const i32, 1>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class T>
T unpack(const Record& record) {
  require(record.size() == sizeof(T), "the compiled kernels do not match this version of gpusub: reinstall it");
  T value;
  std::memcpy(&value, record.data(), sizeof value);
  return value;
}

inline std::vector<const VectorLevel*> usable_levels() {
  std::vector<const VectorLevel*> levels;
#ifdef GPUSUB_X86
  bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    levels.push_back(&kAvx512);
  if (avx2) levels.push_back(&kAvx2);
#endif
  levels.push_back(&kPortable);
  return levels;
}

inline const VectorLevel& level_named(const std::string& name) {
  for (const VectorLevel* level : usable_levels())
    if (name == level->name) return *level;
  throw std::invalid_argument("this processor has no such vector level");
}

template <class T>
nb::ndarray<nb::numpy, T> to_numpy(std::vector<T>&& values) {
  auto* kept = new std::vector<T>(std::move(values));
  nb::capsule owner(kept, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::ndarray<nb::numpy, T>(kept->data(), {kept->size()}, owner);
}

inline std::vector<i32> elements_below(i64 n, const Elements& elements) {
  std::vector<i32> copy(elements.data(), elements.data() + elements.size());
  for (i32 v : copy) require(0 <= v && v < n, "an element is out of range");
  return copy;
}

// A row holds distinct elements, and negative numbers for none.
inline void read_row(const Array<const i32, 2>& rows, size_t row, i64 n, std::vector<i32>& elements) {
  elements.clear();
  for (size_t j = 0; j < rows.shape(1); j++) {
    require(rows(row, j) < n, "an element is out of range");
    if (rows(row, j) >= 0) elements.push_back(rows(row, j));
  }
}

inline Flips flips_in(const std::vector<i32>& elements) { return {elements.data(), i64(elements.size())}; }

void bind_constraints(nb::module_& module);
void bind_local_search(nb::module_& module);
void bind_loops(nb::module_& module);
void bind_objectives(nb::module_& module);
void bind_user_search(nb::module_& module);

}  // namespace gpusub

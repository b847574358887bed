// The states of objectives. They point into their arguments' arrays, which Python keeps alive.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

#include "../objectives/coverage.hpp"
#include "../objectives/determinant.hpp"
#include "../objectives/facilities.hpp"
#include "../objectives/sketch.hpp"
#include "../objectives/sum.hpp"
#include "../objectives/totals.hpp"
#include "function.hpp"

namespace gpusub {
namespace {

void score_flips(Objective& state, Array<const i32, 2> rows, Array<i64, 1> values) {
  require(values.size() == rows.shape(0), "the values do not fit");
  std::vector<i32> flips;
  for (size_t row = 0; row < rows.shape(0); row++) {
    read_row(rows, row, state.n(), flips);
    values(row) = state.value_after(flips_in(flips));
  }
}

std::vector<i32> elements_with(const Objective& state, const Elements& elements, bool chosen) {
  std::vector<i32> checked = elements_below(state.n(), elements);
  for (i32 v : checked) require(state.has(v) == chosen, "an element is on the wrong side of the subset");
  return checked;
}

void score_ceilings(Objective& state, Elements elements, Array<i64, 1> values) {
  require(values.size() == elements.size(), "the values do not fit");
  i64* value = values.data();
  for (i32 v : elements_with(state, elements, false)) *value++ = state.ceiling_with(v);
}

void score_swaps(Objective& state, Elements candidates, Elements members, Array<i64, 2> values) {
  require(values.shape(0) == candidates.size() && values.shape(1) == members.size() + 1, "the values do not fit");
  const std::vector<i32> leaving = elements_with(state, members, true);
  i64* row = values.data();
  for (i32 v : elements_with(state, candidates, false))
    state.swaps(v, flips_in(leaving), std::exchange(row, row + values.shape(1)));
}

Objective* sum_of(const std::vector<std::tuple<const Objective*, Elements, i64, double>>& given) {
  std::vector<Sum::Term> terms;
  const size_t n = std::get<1>(given.at(0)).size();
  for (const auto& [state, rows, whole, factor] : given) {
    require(elements_below(state->n(), rows).size() == n, "the rows do not fit");
    terms.push_back({*state, rows.data(), whole, factor});
  }
  return new Sum(n, std::move(terms));
}

void bind_facilities(nb::module_& module) {
  nb::class_<Facilities, Objective>(module, "Facilities")
      .def("two_best",
           [](const Facilities& self, Array<i64, 2> levels) {
             require(i64(levels.size()) == 2 * self.points(), "the levels do not fit");
             self.two_best(levels.data());
           })
      .def("start_from",
           [](Facilities& self, Array<const i64, 1> floors) {
             require(i64(floors.size()) == self.points(), "the floors do not fit");
             self.start_from(floors.data());
           })
      .def(
          "count_above",
          [](Facilities& self, Elements elements, Array<i64, 1> counts) {
            require(i64(counts.size()) == self.points(), "the counts do not fit");
            for (i32 v : elements_below(self.n(), elements)) self.count_above(v, counts.data());
          },
          WithoutGil());
  module.def("facilities", [](Record levels, const std::string& level) {
    return new Facilities(unpack<Levels>(levels), level_named(level).rows);
  });
}

SketchBlock block_of(Array<u16, 2>& sketch, const Levels& levels, i64 first_row, i64 rows, i64 first_column,
                     i64 columns) {
  require(levels.features && levels.n == i64(sketch.shape(0)) && levels.columns == i64(sketch.shape(1)) &&
              0 <= lesser(first_row, first_column) && first_row + rows <= levels.n &&
              first_column + columns <= levels.columns,
          "the block does not fit");
  return {sketch.data(), levels.columns, first_row, rows, first_column, columns, levels.first_column == 0};
}

void bind_sketch(nb::module_& module) {
  module.def(
      "sketch_products",
      [](Array<u16, 2> sketch, Record record, i64 first_row, i64 first_column, Array<const float, 2> products,
         Array<const float, 1> squares, float full, float margin, float stretch, const std::string& level) {
        const auto levels = unpack<Levels>(record);
        require(squares.size() == 0 || i64(squares.size()) == levels.first_column + levels.columns,
                "the squares do not fit");
        sketch_products(block_of(sketch, levels, first_row, products.shape(0), first_column, products.shape(1)),
                        {full, margin, stretch}, products.data(), squares.size() ? squares.data() : nullptr,
                        levels.first_column, level_named(level).rows);
      },
      WithoutGil());
  module.def(
      "sketch_levels",
      [](Array<u16, 2> sketch, Record record, i64 first_row, i64 rows, i64 first_column, i64 columns,
         const std::string& level) {
        const auto levels = unpack<Levels>(record);
        sketch_levels(block_of(sketch, levels, first_row, rows, first_column, columns), levels,
                      level_named(level).rows);
      },
      WithoutGil());
}

}  // namespace

void bind_objectives(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Objective>(module, "Objective")
      .def_prop_ro("value", &Objective::value)
      .def_prop_ro("is_rough", &Objective::is_rough)
      .def("copy", &Objective::clone)
      .def(
          "declare",
          [](Objective& self, bool is_function, bool is_submodular, i64 slack,
             std::optional<Array<const i64, 1>> least) {
            self.facts = {is_function, is_submodular, slack, least ? least->data() : nullptr};
          },
          "is_function"_a, "is_submodular"_a, "slack"_a, "least_gains"_a.noconvert().none())
      .def(
          "flip",
          [](Objective& self, Elements elements) {
            for (i32 v : elements_below(self.n(), elements)) self.flip(v);
          },
          WithoutGil())
      .def("score_flips", score_flips, WithoutGil())
      .def("score_ceilings", score_ceilings, WithoutGil())
      .def("score_swaps", score_swaps, WithoutGil());
  bind_facilities(module);
  bind_sketch(module);
  module.def("sum", sum_of, "terms"_a.noconvert());
  module.def("coverage", [](Record sets) -> Objective* { return new Coverage(unpack<SetSystem>(sets)); });
  module.def("totals", [](Record levels, Record concave, const std::string& level) -> Objective* {
    return new Totals(unpack<Levels>(levels), unpack<Concave>(concave), level_named(level).rows);
  });
  module.def("determinant",
             [](Record levels, double ridge, double scale, double doubt, const std::string& level) -> Objective* {
               return new Determinant(unpack<Levels>(levels), {ridge, scale, doubt}, level_named(level).rows);
             });
  module.def("function",
             [](i64 n, nb::handle f, nb::handle new_bits, nb::handle numbers, double least, nb::handle checked,
                uintptr_t address, bool may_write) -> Objective* {
               const auto native = reinterpret_cast<decltype(Function::Native::has_failed)>(address);
               return new Function(n, {f, new_bits, numbers, least, checked}, {native, may_write});
             });
}

}  // namespace gpusub

// The extension's part for objectives on a table. Its objects point into the arrays of their structs, which their
// Python callers keep alive.
#include "../loops/tracked_greedy.hpp"
#include "../objectives/facilities.hpp"
#include "../objectives/sketch.hpp"
#include "../objectives/totals.hpp"
#include "binding.hpp"

namespace gpusub {
namespace {

using Elements = Array<const i32, 1>;

// A row holds distinct elements, and negative numbers for none.
void score_flips(Tracker& tracker, Array<const i32, 2> rows, Array<i64, 1> values) {
  require(values.size() == rows.shape(0), "the values do not fit");
  std::vector<i32> flips(rows.shape(1));
  for (size_t row = 0; row < rows.shape(0); row++) {
    i64 count = 0;
    for (size_t j = 0; j < rows.shape(1); j++) {
      require(rows(row, j) < tracker.n(), "an element is out of range");
      if (rows(row, j) >= 0) flips[count++] = rows(row, j);
    }
    values(row) = tracker.value_after(flips.data(), count);
  }
}

std::vector<i32> elements_with(const Tracker& tracker, const Elements& elements, bool chosen) {
  std::vector<i32> checked = elements_below(tracker.n(), elements);
  for (i32 v : checked) require(tracker.is_chosen(v) == chosen, "an element is on the wrong side of the subset");
  return checked;
}

void score_ceilings(Tracker& tracker, Elements elements, Array<i64, 1> values) {
  require(values.size() == elements.size(), "the values do not fit");
  i64* value = values.data();
  for (i32 v : elements_with(tracker, elements, false)) *value++ = tracker.ceiling_with(v);
}

void score_swaps(Tracker& tracker, Elements candidates, Elements members, Array<i64, 2> values) {
  require(values.shape(0) == candidates.size() && values.shape(1) == members.size() + 1, "the values do not fit");
  const std::vector<i32> leaving = elements_with(tracker, members, true);
  i64* row = values.data();
  for (i32 v : elements_with(tracker, candidates, false))
    tracker.swaps(v, leaving.data(), leaving.size(), std::exchange(row, row + values.shape(1)));
}

void bind_facilities(nb::module_& module) {
  nb::class_<Facilities, Tracker>(module, "Facilities")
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

SketchBlock block_of(Array<u16, 2>& sketch, i64 first_row, i64 rows, i64 first_column, i64 columns) {
  const i64 n = sketch.shape(0);
  require(i64(sketch.shape(1)) == n && 0 <= first_row && first_row <= first_column && first_row + rows <= n &&
              first_column + columns <= n,
          "the block does not fit");
  return {sketch.data(), n, first_row, rows, first_column, columns};
}

void bind_sketch(nb::module_& module) {
  module.def(
      "sketch_products",
      [](Array<u16, 2> sketch, i64 first_row, i64 first_column, Array<const float, 2> products,
         Array<const float, 1> squares, float full, float margin, float stretch, const std::string& level) {
        require(squares.size() == 0 || squares.size() == sketch.shape(0), "the squares do not fit");
        sketch_products(block_of(sketch, first_row, products.shape(0), first_column, products.shape(1)),
                        {full, margin, stretch}, products.data(), squares.size() ? squares.data() : nullptr,
                        level_named(level).rows);
      },
      WithoutGil());
  module.def(
      "sketch_levels",
      [](Array<u16, 2> sketch, i64 first_row, i64 rows, i64 first_column, i64 columns, Record record,
         const std::string& level) {
        auto levels = unpack<Levels>(record);
        require(levels.features && levels.n == i64(sketch.shape(0)), "the features do not fit");
        sketch_levels(block_of(sketch, first_row, rows, first_column, columns), levels, level_named(level).rows);
      },
      WithoutGil());
}

}  // namespace

void bind_trackers(nb::module_& module) {
  nb::class_<Tracker>(module, "Tracker")
      .def_prop_ro("value", &Tracker::value)
      .def("copy", &Tracker::copy)
      .def(
          "flip",
          [](Tracker& self, Elements elements) {
            for (i32 v : elements_below(self.n(), elements)) self.flip(v);
          },
          WithoutGil())
      .def("score_flips", score_flips, WithoutGil())
      .def("score_ceilings", score_ceilings, WithoutGil())
      .def("score_swaps", score_swaps, WithoutGil());
  bind_facilities(module);
  module.def("totals", [](Record levels, Record concave, const std::string& level) -> Tracker* {
    return new Totals(unpack<Levels>(levels), unpack<Concave>(concave), level_named(level).rows);
  });
  nb::class_<TrackedGreedy>(module, "TrackedGreedy")
      .def(
          "__init__",
          [](TrackedGreedy* self, Tracker& tracker, Elements rows, Record limits) {
            require(rows.size() > 0, "there are no elements");
            nb::gil_scoped_release release;
            new (self) TrackedGreedy(tracker, elements_with(tracker, rows, false), unpack<Limits>(limits));
          },
          nb::keep_alive<1, 2>())
      .def("advance", &TrackedGreedy::advance, WithoutGil())
      .def("picks", [](const TrackedGreedy& self) { return to_numpy(std::vector<i64>(self.picks())); });
  bind_sketch(module);
}

}  // namespace gpusub

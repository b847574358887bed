// A user's search as a Python object. Its methods are the public ones, so the package's own are functions.
#include "user_search.hpp"

namespace gpusub {
namespace {

nb::object as_view(BoundSearch& search, Flips flips) {
  const i32* own = search.numpy_chunk.take(flips, [&](i64 length) {
    search.numpy_array = search.hooks.attr("new_positions")(length);
    return nb::cast<Array<i32, 1>>(search.numpy_array, false).data();
  });
  const i64 end = search.numpy_chunk.used;
  search.last_view = nb::steal(PySequence_GetSlice(search.numpy_array.ptr(), end - flips.count, end));
  if (!search.last_view.is_valid()) throw nb::python_error();
  search.in_last_view = {own, flips.count};
  return search.last_view;
}

// Calls use(positions, count). Looking into an array takes longer than scoring it, so the last drawn one is known.
template <class Use>
void with_positions(BoundSearch& search, nb::handle given, Use use) {
  if (given.is(search.last_view)) return use(search.in_last_view.elements, search.in_last_view.count);
  if (Elements drawn; !PyList_Check(given.ptr()) && nb::try_cast(given, drawn, false))
    return use(drawn.data(), i64(drawn.size()));
  const auto other = nb::cast<Array<const i64, 1>>(search.hooks.attr("checked_flips")(given));
  use(other.data(), i64(other.size()));
}

BoundSearch* new_search(Record record, const Objective& objective, const Constraint& constraint, i64 units,
                        Elements start, const std::string& level, nb::handle hooks, nb::handle report) {
  auto exact = [hooks](double rate, bool plus) {
    nb::gil_scoped_acquire hold;
    const auto table = nb::cast<Elements>(hooks.attr("thresholds")(rate, plus));
    return std::vector<i32>(table.data(), table.data() + table.size());
  };
  auto reporting = [report = nb::borrow(report)](i64 spent, i64 subsets) {
    nb::gil_scoped_acquire hold;
    return nb::cast<bool>(report(spent, subsets));
  };
  auto* search = new BoundSearch(unpack<UserRun>(record), {objective, constraint}, units,
                                 flips_in(elements_below(objective.n(), start)), level_named(level), exact, reporting);
  search->hooks = nb::borrow(hooks);
  return search;
}

void bind_methods(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<BoundSearch>(module, "UserSearch")
      .def_ro("n", &BoundSearch::n)
      .def_ro("budget", &BoundSearch::budget)
      .def_ro("evaluations", &BoundSearch::evaluations)
      .def_ro("spent", &BoundSearch::spent)
      .def_ro("run", &BoundSearch::run)
      .def("running", &BoundSearch::running)
      .def("new", &BoundSearch::fresh)
      .def("copy", &BoundSearch::copy, "x"_a)
      .def("free", &BoundSearch::free, "x"_a)
      .def("value", &BoundSearch::value_of, "x"_a)
      .def("cost", &BoundSearch::cost_of, "x"_a)
      .def("size", &BoundSearch::size_of, "x"_a)
      .def("has", &BoundSearch::has, "x"_a, "v"_a)
      .def("random", &BoundSearch::random)
      .def("integer", &BoundSearch::integer, "k"_a)
      .def(
          "bits",
          [](BoundSearch& self, i64 x) {
            nb::object bits = self.hooks.attr("new_bits")();
            self.write_bits(x, nb::cast<Array<bool, 1>>(bits, false).data());
            return bits;
          },
          "x"_a)
      .def(
          "mutate",
          [](BoundSearch& self, double rate, nb::handle plus) {
            return as_view(self, self.mutate(rate, bool(nb::bool_(plus))));
          },
          "rate"_a, "plus"_a = true)
      .def(
          "positions", [](BoundSearch& self, i64 count) { return as_view(self, self.positions(count)); }, "k"_a)
      .def(
          "score",
          [](BoundSearch& self, i64 x, nb::handle flips, double needed) {
            with_positions(self, flips, [&](auto* positions, i64 count) { self.score(x, positions, count, needed); });
            return nb::make_tuple(self.value, self.cost);
          },
          "x"_a, "flips"_a, "needed"_a = -HUGE_VAL)
      .def(
          "apply",
          [](BoundSearch& self, i64 x, nb::handle flips) {
            with_positions(self, flips, [&](auto* positions, i64 count) { self.apply(x, positions, count); });
          },
          "x"_a, "flips"_a);
}

}  // namespace

void bind_user_search(nb::module_& module) {
  bind_methods(module);
  nb::set_leak_warnings(false);  // a search that its own objective refers to lives until the end
  module.def("user_search", new_search);
  module.def("numba_entry_points", numba_entry_points);
  module.def("board_of",
             [](BoundSearch& search) { return reinterpret_cast<uintptr_t>(&static_cast<SearchBoard&>(search)); });
  module.def("raise_failure", [](BoundSearch& search) {
    if (search.failure) std::rethrow_exception(std::exchange(search.failure, nullptr));
  });
  module.def("best_of", [](const BoundSearch& search) {
    return nb::make_tuple(search.best.units, to_numpy(std::vector(search.best_bits)),
                          to_numpy(std::vector(search.history)));
  });
  nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Misuse& misuse) {
      const nb::object error =
          nb::module_::import_("gpusub.model.user_run").attr("misuse")(misuse.kind, misuse.given, misuse.limit);
      PyErr_SetObject(error.type().ptr(), error.ptr());
    }
  });
}

}  // namespace gpusub

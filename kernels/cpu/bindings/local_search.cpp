// The searches of `best` and `refine`. They point into the arrays of their structs, which their callers keep alive.
#include "../local_search/annealer.hpp"
#include "../local_search/diving.hpp"
#include "../local_search/reduction.hpp"
#include "../local_search/weighting.hpp"
#include "binding.hpp"

namespace gpusub {

namespace {

template <class Walk>
nb::class_<Walk> bind_walk(nb::module_& module, const char* name) {
  return nb::class_<Walk>(module, name).def("walk", &Walk::walk, WithoutGil()).def("best", [](const Walk& self) {
    return to_numpy(self.best());
  });
}

void bind_covers(nb::module_& module) {
  module.def("reduction", [](Record sets, Record limits, i64 work) {
    const auto reduction = [&] {
      nb::gil_scoped_release release;
      return Reduction(unpack<SetSystem>(sets), unpack<Limits>(limits), work);
    }();
    return nb::make_tuple(to_numpy(reduction.heirs()), to_numpy(reduction.pieces()), to_numpy(reduction.open_items()));
  });
  nb::class_<Multipliers>(module, "Multipliers")
      .def("__init__",
           [](Multipliers* self, Record sets, Record limits) {
             new (self) Multipliers(unpack<SetSystem>(sets), unpack<Limits>(limits).costs);
           })
      .def("price", &Multipliers::price, WithoutGil())
      .def(
          "steps",
          [](Multipliers& self, i32 count, double known) {
            while (count--) self.step(known);
          },
          WithoutGil())
      .def_prop_ro("has_converged", &Multipliers::has_converged)
      .def_prop_ro("work", &Multipliers::touched)
      .def("prices", [](const Multipliers& self) { return to_numpy(std::vector<double>(self.prices())); });
  bind_walk<Diving>(module, "Diving")
      .def(
          "__init__",
          [](Diving* self, Record record, Record limits, Elements start, u64 seed, u32 run,
             Array<const double, 1> prices) {
            auto sets = unpack<SetSystem>(record);
            require(i64(prices.size()) == sets.item_count, "the prices do not fit");
            new (self) Diving(sets, unpack<Limits>(limits), elements_below(sets.n, start),
                              {prices.data(), prices.data() + prices.size()}, seed, run);
          },
          WithoutGil());
  bind_walk<Weighting>(module, "Weighting")
      .def(
          "__init__",
          [](Weighting* self, Record record, Record limits, Elements start, u64 seed, u32 run, u32 tenure,
             i32 patience) {
            auto sets = unpack<SetSystem>(record);
            new (self)
                Weighting(sets, unpack<Limits>(limits), elements_below(sets.n, start), seed, run, tenure, patience);
          },
          WithoutGil());
}

}  // namespace

void bind_local_search(nb::module_& module) {
  module.def("dominated", [](Record sets, Record limits) {
    return to_numpy(dominated(unpack<SetSystem>(sets), unpack<Limits>(limits)));
  });
  bind_covers(module);
  nb::class_<Annealer>(module, "Annealer")
      .def("__init__",
           [](Annealer* self, Record record, Record limits, Array<const i32, 1> start, Array<const double, 1> noise,
              u64 seed, u32 run, bool counts_work) {
             auto sets = unpack<SetSystem>(record);
             require(noise.size() == Annealer::kNoiseLevels, "the noise table does not fit");
             nb::gil_scoped_release release;
             new (self) Annealer(sets, unpack<Limits>(limits), elements_below(sets.n, start), noise.data(), seed, run,
                                 counts_work);
           })
      .def("restart",
           [](Annealer& self, Array<const i32, 1> candidates) {
             require(candidates.size() > 0, "there are no candidates");
             self.restart(elements_below(self.n(), candidates));
           })
      .def_prop_ro("piece", [](const Annealer&) { return 1 << 17; })
      .def("anneal", &Annealer::anneal, WithoutGil())
      .def("marginals", [](const Annealer& self) { return to_numpy(std::vector<i64>(self.marginals())); })
      .def("best", [](const Annealer& self) { return to_numpy(self.best()); });
}

}  // namespace gpusub

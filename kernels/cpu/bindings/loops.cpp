// The algorithms that keep many subsets. They point into the arrays of their structs, which Python keeps alive.
#include "../loops/eamc.hpp"
#include "../loops/pareto.hpp"
#include "binding.hpp"

namespace gpusub {
namespace {

template <class Rules>
void bind_population(nb::module_& module, const char* name) {
  using namespace nb::literals;
  using Run = Population<Rules>;
  nb::class_<Run>(module, name).def("advance", &Run::advance, WithoutGil()).def("findings", [](const Run& self) {
    auto [front, journal, history] = self.findings();
    return nb::make_tuple(to_numpy(std::move(front)), to_numpy(std::move(journal)), to_numpy(std::move(history)));
  });
  module.def(
      "population",
      [](const Rules& rules, Record record, Costs costs, const ChanceCosts* chance, Record mutation, u32 run, i64 spent,
         i64 budget, i64 reach, Array<const i32, 1> start) {
        auto sets = unpack<SetSystem>(record);
        require(i64(costs.size()) == sets.n, "the costs do not fit");
        return new Run(sets, costs.data(), chance, unpack<Mutation>(mutation), run, spent, budget, reach,
                       elements_below(sets.n, start), rules);
      },
      "rules"_a, "sets"_a, "costs"_a, "chance"_a.none(), "mutation"_a, "run"_a, "spent"_a, "budget"_a, "reach"_a,
      "start"_a, nb::rv_policy::take_ownership);
}

}  // namespace

void bind_populations(nb::module_& module) {
  nb::class_<Pareto>(module, "Pareto").def("__init__", [](Pareto* self, Record schedule, bool sliding) {
    new (self) Pareto(unpack<Schedule>(schedule), sliding);
  });
  nb::class_<Eamc>(module, "Eamc").def(nb::init<i64, i64>());
  bind_population<Pareto>(module, "ParetoPopulation");
  bind_population<Eamc>(module, "EamcPopulation");
}

}  // namespace gpusub

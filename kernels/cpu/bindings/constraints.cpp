// The states of constraints. They point into their arguments' arrays, which Python keeps alive.
#include "../constraints/chance.hpp"
#include "../constraints/cost_function.hpp"
#include "binding.hpp"

namespace gpusub {
namespace {

void chance_costs(Array<const double, 1> means, Array<const double, 1> variances, double a, Elements members,
                  Array<const i32, 2> rows, Array<double, 1> costs) {
  require(variances.size() == means.size() && costs.size() == rows.shape(0), "the costs do not fit");
  const Chance chance = {means.data(), variances.data(), a};
  const std::vector<i32> parent = elements_below(means.size(), members);
  std::vector<i32> flips;
  for (size_t row = 0; row < rows.shape(0); row++) {
    read_row(rows, row, means.size(), flips);
    std::sort(flips.begin(), flips.end());
    costs(row) = cost_after(chance, parent.data(), parent.size(), flips);
  }
}

}  // namespace

void bind_constraints(nb::module_& module) {
  using namespace nb::literals;
  using Prices = Constraint::Prices;
  nb::class_<Prices>(module, "Prices")
      .def(
          "__init__",
          [](Prices* self, Array<const i64, 1> added, Array<const i64, 1> saved, i64 tolerance) {
            new (self) Prices{added.data(), saved.data(), tolerance};
          },
          "least_added"_a.noconvert(), "most_saved"_a.noconvert(), "tolerance"_a);
  nb::class_<Constraint>(module, "Constraint")
      .def(nb::init<const Prices&>())
      .def(
          "limit_groups",
          [](Constraint& self, Elements group_of, std::vector<i64> limits, std::vector<i64> least, i64 spare) {
            self.groups = {group_of.data(), std::move(limits), std::move(least), spare};
          },
          "group_of"_a.noconvert(), "limits"_a, "least"_a, "spare"_a);
  module.def("chance", [](const Prices& prices, Record chance, i64 most_flips) -> Constraint* {
    return new ChanceConstraint(prices, unpack<Chance>(chance), most_flips);
  });
  module.def("cost_function",
             [](const Prices& prices, const Objective& state, Record scale, Record grid) -> Constraint* {
               return new CostFunction(prices, state, unpack<ValueScale>(scale), unpack<CostGrid>(grid));
             });
  module.def("chance_costs", chance_costs, WithoutGil());
}

}  // namespace gpusub

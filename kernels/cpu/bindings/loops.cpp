// The engine's loops. They point into their arguments' arrays, which Python keeps alive.
#include "../thinning/loops.hpp"

#include <nanobind/stl/optional.h>

#include "../loops/eamc.hpp"
#include "../loops/greedy.hpp"
#include "../loops/pareto.hpp"
#include "../loops/search.hpp"
#include "binding.hpp"

namespace gpusub {
namespace {

// Taking the GIL anew for each call of a user's function could wait for milliseconds.
template <class Work>
auto at_work(bool keeps_gil, Work work) {
  std::optional<nb::gil_scoped_release> release;
  if (!keeps_gil) release.emplace();
  return work();
}

template <class Archive, class Lambda, class... Arguments>
std::unique_ptr<Loop> loop_named(const std::string& rules, const Arguments&... arguments) {
  if (rules == "archive") return std::make_unique<Archive>(arguments...);
  require(rules == "lambda", "there are no such rules for a single parent");
  return std::make_unique<Lambda>(arguments...);
}

std::unique_ptr<PopulationRules> rules_named(const std::string& rules, const Schedule& schedule, i64 base,
                                             bool has_keys) {
  if (rules == "eamc") return std::make_unique<Eamc>(schedule.budget, base, has_keys);
  require(rules == "gsemo" || rules == "sw-gsemo", "there are no such rules for a population");
  return std::make_unique<Pareto>(schedule, rules == "sw-gsemo");
}

Search* new_search(const std::string& rules, Record record, const Objective& objective,
                   const std::vector<const Constraint*>& constraints, Array<const i32, 2> starts,
                   const Thinning* thinning, const std::string& level, i64 threads, i64 chunk, bool has_large_epochs,
                   i64 value_shift, i64 cost_shift, i64 steps_per_unit) {
  const auto batch = unpack<Batch>(record);
  require(i64(constraints.size()) == batch.runs && i64(starts.shape(0)) == batch.runs, "the runs do not fit");
  const Setup shared = {batch, &level_named(level), {value_shift, cost_shift, steps_per_unit}, threads, chunk};
  auto search = std::make_unique<Search>(shared, rules == "lambda" && !thinning && has_large_epochs);
  search->start([&](const Setup& setup, i64 run) {
    const Constraint& costs = *constraints[run];
    auto loop = thinning ? loop_named<ThinnedArchive, ThinnedLambda>(rules, setup, run, objective, costs, *thinning)
                : batch.cover
                    ? loop_named<ArchiveLoop<Marginals>, LambdaLoop<Marginals>>(rules, setup, run, objective, costs)
                    : loop_named<ArchiveLoop<OldGains>, LambdaLoop<OldGains>>(rules, setup, run, objective, costs);
    std::vector<i32> start;
    read_row(starts, run, objective.n(), start);
    loop->start_from(flips_in(start));
    return loop;
  });
  return search.release();
}

void bind_search(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Thinning>(module, "Thinning")
      .def(
          "__init__",
          [](Thinning* self, Array<i64, 2> scored, i64 overlap, i64 most_freed, i64 draw_price) {
            new (self) Thinning{{overlap, most_freed}, draw_price, scored.data()};
          },
          "scored"_a.noconvert(), "overlap"_a, "most_freed"_a, "draw_price"_a);
  nb::class_<Search>(module, "Search")
      .def("advance", [](Search& self, Record batch, i64 until, bool stopping, double seconds, bool keeps_gil) {
        at_work(keeps_gil, [&] { self.advance(unpack<Batch>(batch), until, stopping, seconds); });
      });
  module.def("search", new_search, "rules"_a, "batch"_a, "objective"_a, "constraints"_a, "starts"_a,
             "thinning"_a.none(), "level"_a, "threads"_a, "chunk"_a, "has_large_epochs"_a, "value_shift"_a,
             "cost_shift"_a, "steps_per_unit"_a, WithoutGil());
}

void bind_population(nb::module_& module) {
  nb::class_<Population>(module, "Population")
      .def("add",
           [](Population& self, const Objective& objective, const Constraint& constraint, Elements elements, i64 cost,
              i64 value) {
             self.add(objective, constraint, flips_in(elements_below(objective.n(), elements)), cost, value);
           })
      .def("advance", [](Population& self, i64 until,
                         bool keeps_gil) { return at_work(keeps_gil, [&] { return self.advance(until); }); })
      .def("findings", [](const Population& self) {
        auto [evaluations, front, journal, history] = self.findings();
        return nb::make_tuple(evaluations, to_numpy(std::move(front)), to_numpy(std::move(journal)),
                              to_numpy(std::move(history)));
      });
  module.def("population", [](const std::string& rules, Record record, Record mutation, const std::string& level,
                              u32 run, i64 base, i64 reach, i64 stop_at, bool has_keys) {
    const auto schedule = unpack<Schedule>(record);
    return new Population(rules_named(rules, schedule, base, has_keys), unpack<Mutation>(mutation), level_named(level),
                          run, schedule.budget, reach, stop_at);
  });
}

void bind_greedy(nb::module_& module) {
  nb::class_<Greedy>(module, "Greedy")
      .def("advance",
           [](Greedy& self, double seconds, bool keeps_gil) {
             return at_work(keeps_gil, [&] {
               for (const Clock::time_point deadline = seconds_from_now(seconds); self.pick();)
                 if (Clock::now() >= deadline) return true;
               return false;
             });
           })
      .def("picks", [](const Greedy& self) { return to_numpy(std::vector<i64>(self.picks)); })
      .def("best_single", [](const Greedy& self) { return to_numpy(std::vector<i64>(self.best_single)); });
  module.def("greedy", [](const Objective& objective, const Constraint& constraint, i64 budget, i64 target,
                          bool takes_losses, i64 value, i64 cost, bool keeps_gil) {
    return at_work(keeps_gil,
                   [&] { return new Greedy(objective, constraint, {budget, target, takes_losses}, value, cost); });
  });
}

}  // namespace

void bind_loops(nb::module_& module) { bind_search(module), bind_population(module), bind_greedy(module); }

}  // namespace gpusub

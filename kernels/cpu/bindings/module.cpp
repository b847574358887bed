// The Python extension.
#include "../constraints/chance.hpp"
#include "../local_search/annealer.hpp"
#include "../loops/greedy.hpp"
#include "../loops/parents.hpp"
#include "../loops/search.hpp"
#include "../loops/threads.hpp"
#include "../objectives/cascade.hpp"
#include "../thinning/thinning.hpp"
#include "binding.hpp"

using namespace gpusub;

namespace {

std::vector<std::string> vector_levels() {
  std::vector<std::string> names;
  for (const VectorLevel* level : usable_levels()) names.push_back(level->name);
  return names;
}

void random_blocks(u64 seed, u32 run, u64 first_time, u32 block, Array<u32, 2> words) {
  require(words.shape(1) == 4, "a block has four words");
  RandomBlock* blocks = reinterpret_cast<RandomBlock*>(words.data());
  for (size_t j = 0; j < words.shape(0); j++) blocks[j] = philox(seed, run, first_time + j, block);
}

// Writes flip j of each offspring into row j, or n where there is none. Returns the number of rows used.
i32 draw_offspring(Record record, Array<const i64, 1> runs, Array<const i64, 1> times, Array<i64, 2> flips) {
  auto mutation = unpack<Mutation>(record);
  require(runs.size() == flips.shape(1) && times.size() == runs.size() && i64(flips.shape(0)) >= mutation.most_flips,
          "the flips do not fit");
  std::vector<i32> own(mutation.most_flips);
  FlipDrawer drawer(mutation);
  i32 rows = 0;
  for (size_t offspring = 0; offspring < runs.size(); offspring++) {
    i32 count = drawer.draw(u32(runs(offspring)), times(offspring), own.data());
    for (; rows < count; rows++) std::fill_n(&flips(rows, 0), runs.size(), mutation.n);
    for (i32 j = 0; j < count; j++) flips(j, offspring) = own[j];
  }
  return rows;
}

i32 tile_words(size_t words) {
  require(words == 1 || words == 8, "a tile has one word or eight for each element");
  return i32(words);
}

void pack(Array<const u8, 2> rows, Array<u64, 3> tiles, const std::string& level, i64 threads) {
  i64 count = rows.shape(0), n = rows.shape(1), words = tile_words(tiles.shape(2)), width = 64 * words;
  require(i64(tiles.shape(1)) == n && i64(tiles.shape(0)) == (count + width - 1) / width, "the tiles do not fit");
  auto pack_tile = level_named(level).pack_tile;
  share_out(tiles.shape(0), threads, [&](i64 tile, i64) {
    pack_tile(rows.data() + tile * width * n, count - tile * width, n, i32(words), tiles.data() + tile * n * words);
  });
}

void score(Record set_system, Array<const i32, 1> order, Array<const u64, 3> tiles, Array<i64, 1> values,
           const std::string& level, i64 threads) {
  auto sets = unpack<SetSystem>(set_system);
  i32 words = tile_words(tiles.shape(2));
  require(i64(tiles.shape(1)) == sets.n && values.size() == tiles.shape(0) * 64 * words, "the tiles do not fit");
  require(i64(order.size()) == sets.item_count, "the order does not fit");
  auto score_tile = level_named(level).score_tile;
  share_out(tiles.shape(0), threads, [&](i64 tile, i64) {
    score_tile(sets, order.data(), tiles.data() + tile * sets.n * words, words, values.data() + tile * 64 * words);
  });
}

u64 draw(Record mutation, const std::string& level, i64 offspring) {
  return draw_only(unpack<Mutation>(mutation), level_named(level), offspring);
}

auto sample_cascades(Array<const i64, 1> start, Array<const i32, 1> sources, Array<const u32, 1> chances,
                     bool takes_one_edge, u64 seed, u32 stream, i64 first, i32 count) {
  require(start.size() > 1 && start(start.size() - 1) == i64(sources.size()) && chances.size() == sources.size(),
          "the edges do not fit");
  Cascade graph = {i64(start.size()) - 1, start.data(), sources.data(), chances.data(), takes_one_edge};
  return to_numpy(reverse_reachable(graph, seed, stream, first, count));
}

void sweep(Array<const i64, 1> start, Array<const i32, 1> neighbours, Array<const i16, 1> weights,
           Array<const i16, 1> noise, Array<i16, 2> spins, Array<const u32, 1> words, const std::string& level) {
  i64 n = spins.shape(0);
  require(spins.shape(1) == kReplicas && noise.size() == kSpinNoises + kReplicas, "the spins do not fit");
  require(i64(start.size()) == n + 1 && start(n) == i64(neighbours.size()) && weights.size() == neighbours.size(),
          "the edges do not fit");
  SpinGlass glass = {n, start.data(), neighbours.data(), weights.data(), noise.data(), spins.data()};
  level_named(level).sweep_spins(glass, words.data(), words.size());
}

void bind_search(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Screening>(module, "Screening")
      .def(
          "__init__",
          [](Screening* self, Record record, Array<u32, 2> hints, const std::string& level, i64 threads, i64 chunk,
             i64 value_shift, i64 cost_shift, i64 steps_per_unit) {
            auto batch = unpack<Batch>(record);
            require(i64(hints.size()) == batch.runs * (batch.sets.n + 1), "the hints do not fit");
            HintScale scale = {value_shift, cost_shift, steps_per_unit};
            new (self) Screening{scale, hints.data(), &level_named(level), threads, chunk};
            nb::gil_scoped_release release;
            start_runs(batch, *self);
          },
          "batch"_a, "hints"_a.noconvert(), "level"_a, "threads"_a, "chunk"_a, "value_shift"_a, "cost_shift"_a,
          "steps_per_unit"_a, nb::keep_alive<1, 3>());
  for (auto [name, loop] : {std::pair{"advance_steps", advance_steps}, {"advance_generations", advance_generations}})
    module.def(
        name,
        [loop = loop](Record batch, const Screening& screening, i64 until, bool stopping, double seconds) {
          loop(unpack<Batch>(batch), screening, until, stopping, seconds);
        },
        WithoutGil());
}

void bind_thinning(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Thinning>(module, "Thinning")
      .def(
          "__init__",
          [](Thinning* self, Array<i64, 2> scored, i64 overlap, i64 most_freed, i64 draw_price) {
            new (self) Thinning{{overlap, most_freed}, draw_price, scored.data(), {}};
            self->runs.resize(scored.shape(0));
          },
          "scored"_a.noconvert(), "overlap"_a, "most_freed"_a, "draw_price"_a, nb::keep_alive<1, 2>());
  for (auto [name, loop] : {std::pair{"advance_thinned_steps", advance_thinned_steps},
                            {"advance_thinned_generations", advance_thinned_generations}})
    module.def(
        name,
        [loop = loop](Thinning& thinning, Record record, const Screening& screening, i64 until, bool stopping,
                      double seconds) {
          auto batch = unpack<Batch>(record);
          require(i64(thinning.runs.size()) == batch.runs, "the counts do not fit");
          loop(batch, screening, thinning, until, stopping, seconds);
        },
        WithoutGil());
}

// A row of flips holds distinct elements, and negative numbers for none.
void chance_costs(Array<const double, 1> means, Array<const double, 1> variances, double a, Array<const i32, 1> members,
                  Array<const i32, 2> rows, Array<double, 1> costs) {
  require(variances.size() == means.size() && costs.size() == rows.shape(0), "the costs do not fit");
  const Chance chance = {means.data(), variances.data(), a};
  const std::vector<i32> parent = elements_below(means.size(), members);
  std::vector<i32> flips;
  for (size_t row = 0; row < rows.shape(0); row++) {
    flips.clear();
    for (size_t j = 0; j < rows.shape(1); j++)
      if (rows(row, j) >= 0) flips.push_back(rows(row, j));
    std::sort(flips.begin(), flips.end());
    require(flips.empty() || size_t(flips.back()) < means.size(), "an element is out of range");
    costs(row) = cost_after(chance, parent.data(), parent.size(), flips);
  }
}

void bind_chance(nb::module_& module) {
  module.def("chance_costs", chance_costs, WithoutGil());
  nb::class_<ChanceCosts>(module, "ChanceCosts").def("__init__", [](ChanceCosts* self, Record chance, i64 most_flips) {
    new (self) ChanceCosts(unpack<Chance>(chance), most_flips);
  });
  for (auto [name, loop] : {std::pair{"advance_chance_steps", advance_chance_steps},
                            {"advance_chance_generations", advance_chance_generations}})
    module.def(
        name,
        [loop = loop](const ChanceCosts& costs, Record batch, const Screening& screening, i64 until, bool stopping,
                      double seconds) { loop(unpack<Batch>(batch), screening, costs, until, stopping, seconds); },
        WithoutGil());
}

// The caller has checked that no flip is n or more.
void bind_parents(nb::module_& module) {
  module.def(
      "draw_rows",
      [](Record record, const std::string& level, i64 first_time, Array<i32, 3> rows, i64 threads) {
        auto mutation = unpack<Mutation>(record);
        require(i64(rows.shape(2)) >= mutation.most_flips, "the flips do not fit");
        draw_rows(mutation, level_named(level), rows.shape(0), first_time, rows.shape(1), rows.shape(2), rows.data(),
                  threads);
      },
      WithoutGil());
  module.def("signatures", [](Record record) {
    auto sets = unpack<SetSystem>(record);
    std::vector<u64> words(sets.n * Signature::kWords);
    for (i32 v = 0; v < sets.n; v++)
      std::copy_n(Signature::of(sets, v).words, Signature::kWords, &words[i64(v) * Signature::kWords]);
    return to_numpy(std::move(words));
  });
  module.def(
      "score_rows",
      [](Record record, Array<const u64, 1> signatures, Array<const i32, 3> rows, Array<i64, 2> values,
         Array<i64, 2> costs, i64 threads) {
        auto batch = unpack<Batch>(record);
        require(i64(rows.shape(0)) == batch.runs && values.size() == rows.shape(0) * rows.shape(1) &&
                    costs.size() == values.size(),
                "the scores do not fit");
        require(i64(signatures.size()) == batch.sets.n * Signature::kWords, "the signatures do not fit");
        score_rows(batch, reinterpret_cast<const Signature*>(signatures.data()), rows.data(), rows.shape(1),
                   rows.shape(2), values.data(), costs.data(), threads);
      },
      WithoutGil());
  module.def(
      "apply_rows",
      [](Record record, Array<const i32, 2> rows) {
        auto batch = unpack<Batch>(record);
        require(i64(rows.shape(0)) == batch.runs, "the flips do not fit");
        for (i64 index = 0; index < batch.runs; index++)
          apply_row(batch, index, rows.data() + index * rows.shape(1), rows.shape(1));
      },
      WithoutGil());
}

// Greedy and Annealer keep pointers into the arrays of their structs, which their Python callers keep alive.
void bind_greedy(nb::module_& module) {
  nb::class_<Greedy>(module, "Greedy")
      .def("__init__", [](Greedy* self, Record sets,
                          Record limits) { new (self) Greedy(unpack<SetSystem>(sets), unpack<Limits>(limits)); })
      .def("advance", &Greedy::advance, WithoutGil())
      .def("picks", [](const Greedy& self) { return to_numpy(std::vector<i64>(self.picks())); });
}

void bind_annealer(nb::module_& module) {
  module.def("dominated", [](Record sets, Record limits) {
    return to_numpy(dominated(unpack<SetSystem>(sets), unpack<Limits>(limits)));
  });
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

}  // namespace

NB_MODULE(_kernels, module) {
  module.def("vector_levels", vector_levels);
  module.def("random_blocks", random_blocks, WithoutGil());
  module.def("draw_offspring", draw_offspring, WithoutGil());
  module.def("pack", pack, WithoutGil());
  module.def("score", score, WithoutGil());
  module.def("sweep_spins", sweep, WithoutGil());
  bind_search(module);
  bind_thinning(module);
  bind_chance(module);
  bind_parents(module);
  bind_greedy(module);
  bind_populations(module);
  bind_annealer(module);
  bind_trackers(module);
  module.def("reverse_reachable", sample_cascades);
  module.def("draw_only", draw, WithoutGil());
}

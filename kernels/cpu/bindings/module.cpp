// The Python extension.
#include <nanobind/stl/optional.h>

#include "../loops/parents.hpp"
#include "../objectives/cascade.hpp"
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

// The floor under the time of any search. Returns a checksum.
u64 draw_only(Record record, const std::string& level, i64 offspring) {
  const auto mutation = unpack<Mutation>(record);
  auto stream = std::make_unique<OffspringStream>(mutation, level_named(level), 0);
  u64 checksum = 0;
  for (i64 start = 0; start < offspring; start += kWindow) {
    stream->seek(start);
    for (i32 word = 0; word < kWindowWords; word++)
      for (u64 bits = stream->window().overlong_mask[word]; bits; bits &= bits - 1)
        checksum += stream->load(start + word * 64 + lowest_bit(bits)).count;
  }
  return checksum;
}

// Those from `first` on, or those whose distance from it is listed.
auto samples_of(Record record, i64 first, i64 count, std::optional<Array<const i64, 1>> listed, i64 threads) {
  require(0 <= count && count < 1LL << 32 && (!listed || i64(listed->size()) == count), "the samples do not fit");
  const i64* places = listed ? listed->data() : nullptr;
  Samples drawn = [&, pool = unpack<Pool>(record)] {
    nb::gil_scoped_release release;
    return draw_samples(pool, count, [=](i64 j) { return first + (places ? places[j] : j); }, threads);
  }();
  return nb::make_tuple(to_numpy(std::move(drawn.sizes)), to_numpy(std::move(drawn.members)),
                        to_numpy(std::move(drawn.lone)), drawn.visits);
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

// The caller has checked that no flip is n or more.
void bind_parents(nb::module_& module) {
  module.def(
      "draw_rows",
      [](Array<const i64, 2> table, const std::string& level, i64 first_run, i64 first_time, Array<i32, 3> rows,
         i64 threads) {
        const i64 stride = table.shape(0) > 1;
        require(table.shape(1) * sizeof(i64) == sizeof(Mutation) && table.shape(0) == (stride ? rows.shape(0) : 1),
                "the mutations do not fit");
        const auto* mutations = reinterpret_cast<const Mutation*>(table.data());
        for (size_t j = 0; j < table.shape(0); j++)
          require(i64(rows.shape(2)) >= mutations[j].most_flips, "the flips do not fit");
        draw_rows(mutations, stride, level_named(level), first_run, rows.shape(0), first_time, rows.shape(1),
                  rows.shape(2), rows.data(), threads);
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

}  // namespace

NB_MODULE(_kernels, module) {
  module.def("vector_levels", vector_levels);
  module.def("random_blocks", random_blocks, WithoutGil());
  module.def("draw_offspring", draw_offspring, WithoutGil());
  module.def("pack", pack, WithoutGil());
  module.def("score", score, WithoutGil());
  module.def("sweep_spins", sweep, WithoutGil());
  bind_objectives(module);
  bind_constraints(module);
  bind_loops(module);
  bind_user_search(module);
  bind_parents(module);
  bind_local_search(module);
  module.def("samples", samples_of, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  module.def("draw_only", draw_only, WithoutGil());
}

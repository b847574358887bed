// Draws samples of influence on all threads.
#pragma once
#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "../../shared/cascade.hpp"
#include "../loops/threads.hpp"

namespace gpusub {

// As in gpusub/model/cascade.py.
struct Samples {
  std::vector<i32> sizes, members;
  std::vector<i64> lone;
  i64 visits = 0;
};

// One thread's. A single walk would wait for one load or branch after another, so up to 64 go side by side, in lanes.
class Sampler {
 public:
  explicit Sampler(const Pool& pool) : pool_(pool), lanes_at_(pool.n), lone_(pool.n) {}

  // Adds them to the samples, apart from the lone ones.
  template <class NumberOf>
  void draw(i64 first, i64 end, NumberOf number_of, Samples& samples) {
    const Pool pool = pool_;  // a copy, which no store can alias
    while (first < end) {
      const i32 lanes = i32(lesser(lanes_, end - first));
      count_ = 0, make_room(lanes);
      for (i32 lane = 0; lane < lanes; lane++) reach(root_of(pool, numbers_[lane] = number_of(first + lane)), lane);
      for (i64 next = 0, stop; next < count_; next = stop) {
        stop = lesser(count_, next + kAtOnce);
        pool.hazards ? skip_from(pool, next, stop) : follow_from(pool, next, stop);
      }
      keep(pool, lanes, samples);
      first += lanes, lanes_ = clamped(kManyVisits * lanes / count_, 1LL, lesser(4 * lanes_, kLanes));
    }
  }

  void add_lone_to(std::vector<i64>& lone) const {
    for (i64 v = 0; v < pool_.n; v++) lone[v] += lone_[v];
  }

 private:
  static constexpr i64 kLanes = 64, kAtOnce = 128, kManyVisits = 1 << 18, kFew = 48;

  struct Visit {
    i32 node, lane;
  };

  void make_room(i64 more) {
    if (count_ + more > i64(visits_.size())) visits_.resize(2 * (count_ + more));
  }

  void reach(i32 node, i32 lane) {
    visits_[count_] = {node, lane}, count_ += ~lanes_at_[node] >> lane & 1;
    lanes_at_[node] |= 1ULL << lane;
  }

  void follow_from(const Pool& pool, i64 first, i64 end) {
    for (i64 j = first; j < end; j++) {
      const Visit visit = visits_[j];
      auto reach_in_lane = [&](i32 node) { return make_room(1), reach(node, visit.lane), true; };
      follow_live_edges(pool, numbers_[visit.lane], visit.node, reach_in_lane);
    }
  }

  // As skip_to_live_edges, with one draw for all of these nodes at a time.
  void skip_from(const Pool& pool, i64 first, i64 end) {
    Visit visits[kAtOnce];
    Untried untried[kAtOnce];
    RandomBlock blocks[kAtOnce];
    i64 waits[kAtOnce], count = end - first;
    i32 live[kAtOnce];
    for (i64 j = 0; j < count; j++)
      untried[j] = edges_into(pool, (visits[j] = visits_[first + j]).node), live[j] = i32(j);
    for (i64 draw = 0; count > 0; draw++) {
      for (i64 j = 0; j < count; j++) {
        const i32 own = live[j];
        blocks[own] = for_draw(pool, numbers_[visits[own].lane], visits[own].node, draw, blocks[own]);
      }
      for (i64 j = 0; j < count; j++) waits[live[j]] = exponential(pool.logarithms, blocks[live[j]].w0);
      const i64 tried = std::exchange(count, 0);
      for (i64 j = 0; j < tried; j++) {
        const i32 own = live[count] = live[j];
        count += has_live_edge(pool, untried[own], waits[own]);
      }
      i32 sources[kAtOnce];
      for (i64 j = 0; j < count; j++) sources[j] = skip_to_live_edge(pool, untried[live[j]], waits[live[j]]);
      make_room(count);
      for (i64 j = 0; j < count; j++) reach(sources[j], visits[live[j]].lane);
    }
  }

  void keep(const Pool& pool, i32 lanes, Samples& samples) {
    i64 shown = 0, starts[kLanes + 1] = {};
    for (i64 j = 0; j < count_; j++) {
      const Visit visit = visits_[shown] = visits_[j];
      lanes_at_[visit.node] = 0, shown += !pool.shown || pool.shown[visit.node];
    }
    for (i64 j = 0; j < shown; j++) starts[visits_[j].lane]++;
    std::partial_sum(starts, starts + lanes + 1, starts);
    by_lane_.resize(greater<size_t>(by_lane_.size(), shown));
    for (i64 j = 0; j < shown; j++) by_lane_[--starts[visits_[j].lane]] = visits_[j].node;
    const size_t before = samples.members.size();
    samples.members.resize(before + shown);
    i32* ordered = samples.members.data() + before;
    for (i32 lane = 0; lane < lanes; lane++) {
      const i32 *nodes = by_lane_.data() + starts[lane], size = i32(starts[lane + 1] - starts[lane]);
      if (!is_listed(pool, size)) {
        if (size) lone_[*nodes]++;
        continue;
      }
      size <= kFew ? write_in_order(nodes, size, ordered) : std::sort(ordered, std::copy_n(nodes, size, ordered));
      samples.sizes.push_back(size), ordered += size;
    }
    samples.members.resize(ordered - samples.members.data());
    samples.visits += count_;
  }

  const Pool pool_;
  std::vector<u64> lanes_at_;  // a bit for each that has reached the node
  std::vector<u32> lone_;
  std::vector<Visit> visits_;
  std::vector<i32> by_lane_;
  i64 numbers_[kLanes] = {}, lanes_ = 4, count_ = 0;
};

// The samples number_of(0) to number_of(count - 1), of which there are fewer than 2^32.
template <class NumberOf>
Samples draw_samples(const Pool& pool, i64 count, NumberOf number_of, i64 threads) {
  const i64 each = count / (16 * threads) + 1;
  std::vector<Samples> parts((count + each - 1) / each);
  std::vector<std::optional<Sampler>> samplers(threads);
  share_out(parts.size(), threads, [&](i64 task, i64 worker) {
    Sampler sampler = samplers[worker] ? std::move(*samplers[worker]) : Sampler(pool);
    Samples part;  // on this thread's stack, where no other writes beside it
    sampler.draw(task * each, lesser(count, (task + 1) * each), number_of, part);
    parts[task] = std::move(part);
    samplers[worker].emplace(std::move(sampler));
  });
  Samples all = {{}, {}, std::vector<i64>(pool.n)};
  size_t entries = 0;
  for (const Samples& part : parts) entries += part.members.size();
  all.members.reserve(entries);
  for (const Samples& part : parts) {
    all.sizes.insert(all.sizes.end(), part.sizes.begin(), part.sizes.end());
    all.members.insert(all.members.end(), part.members.begin(), part.members.end());
    all.visits += part.visits;
  }
  for (const auto& sampler : samplers)
    if (sampler) sampler->add_lone_to(all.lone);
  return all;
}

}  // namespace gpusub

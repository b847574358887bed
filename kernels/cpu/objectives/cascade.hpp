// Reverse-reachable sets of both models of influence: the twin of gpusub/backends/pure/cascade.py.
#pragma once
#include <algorithm>
#include <vector>

#include "../../shared/philox.hpp"

namespace gpusub {

struct Cascade {
  i64 n;
  const i64* start;  // each node's incoming edges
  const i32* sources;
  const u32* chances;   // out of 2^31
  bool takes_one_edge;  // as in the linear threshold model; the chances then add up along a node's edges
};

// Returns node << 32 | sample for every node of each sample's set.
inline std::vector<i64> reverse_reachable(const Cascade& graph, u64 seed, u32 stream, i64 first, i32 count) {
  constexpr u32 kRootBlock = 0xFFFFFFFF;
  std::vector<i64> found;
  std::vector<i32> last_seen_in(graph.n, -1);
  for (i32 sample = 0; sample < count; sample++) {
    auto reach = [&](i32 node) {
      if (last_seen_in[node] != sample) found.push_back(i64(node) << 32 | sample);
      last_seen_in[node] = sample;
    };
    size_t next = found.size();
    reach(below(philox(seed, stream, first + sample, kRootBlock).w0, u32(graph.n)));
    for (; next < found.size(); next++) {
      i64 node = found[next] >> 32, begin = graph.start[node], end = graph.start[node + 1];
      if (graph.takes_one_edge) {
        const u32 level = philox(seed, stream, first + sample, u32(node)).w0 >> 1;
        const i64 edge = std::upper_bound(graph.chances + begin, graph.chances + end, level) - graph.chances;
        if (edge < end) reach(graph.sources[edge]);
        continue;
      }
      for (i64 four = begin & ~3LL; four < end; four += 4) {
        RandomBlock block = philox(seed, stream, first + sample, u32(four >> 2));
        const u32 words[4] = {block.w0, block.w1, block.w2, block.w3};
        for (i64 edge = greater(four, begin); edge < lesser(four + 4, end); edge++)
          if (words[edge & 3] >> 1 < graph.chances[edge]) reach(graph.sources[edge]);
      }
    }
  }
  return found;
}

}  // namespace gpusub

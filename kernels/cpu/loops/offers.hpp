// Greedy's offers, in a heap by gain for cost. Ratios are compared exactly, and the lowest index wins a tie.
#pragma once
#include <algorithm>
#include <cmath>

#include "../objectives/objective.hpp"
#include "full_product.hpp"

namespace gpusub {

struct Offer {
  i64 gain, cost;
  i32 element;
  i32 stage;  // how much of it is known to be true: see Greedy
};

class Offers {
 public:
  explicit Offers(bool has_keys) : has_keys_(has_keys) {}

  std::vector<Offer> heap;

  bool ranks_below(const Offer& a, const Offer& b) const {
    if (a.cost == b.cost && a.cost > 0) return a.gain < b.gain + (a.element > b.element);
    if (has_keys_ && a.cost > 0 && b.cost > 0) return double_ranks_below(a, b);
    const auto left = full_product(a.gain, b.cost), right = full_product(b.gain, a.cost);
    return left != right ? left < right : a.element > b.element;
  }

  // The standard heap can neither replace its top in one pass nor pick a child without a branch.
  void sink(size_t place, const Offer offer) {
    Offer* offers = heap.data();
    for (size_t child, size = heap.size(); (child = 2 * place + 1) < size; place = child) {
      if (child + 1 < size) child += ranks_below(offers[child], offers[child + 1]);
      if (!ranks_below(offer, offers[child])) break;
      offers[place] = offers[child];
    }
    offers[place] = offer;
  }

  Offer pop() {
    const Offer top = heap[0], last = heap.back();
    heap.pop_back();
    if (!heap.empty()) sink(0, last);
    return top;
  }

  void lift(size_t place) {
    std::push_heap(heap.begin(), heap.begin() + place + 1,
                   [&](const Offer& a, const Offer& b) { return ranks_below(a, b); });
  }

  void push(const Offer& offer) { heap.push_back(offer), lift(heap.size() - 1); }

  void put_in_order() {
    for (size_t place = heap.size() / 2; place-- > 0;) sink(place, heap[place]);
  }

 private:
  // Near a tie, the difference of the exponents fits into a cost, and the mantissas are integers.
  static bool double_ranks_below(const Offer& a, const Offer& b) {
    int a_exponent, b_exponent;
    const double x = std::frexp(double_of(a.gain), &a_exponent), y = std::frexp(double_of(b.gain), &b_exponent);
    const int lead = a_exponent - b_exponent;
    const double ratio = std::ldexp(x * double(b.cost) / (y * double(a.cost)), lead);
    if (!(std::fabs(ratio - 1) < 1e-9)) return ratio < 1;
    const auto left = full_product(u64(x * 0x1p53), b.cost << greater(lead, 0));
    const auto right = full_product(u64(y * 0x1p53), a.cost << greater(-lead, 0));
    return left != right ? left < right : a.element > b.element;
  }

  const bool has_keys_;  // for gains
};

}  // namespace gpusub

// The state of a constraint. This one has linear costs, and the others override them. Each may have limits on groups.
// The loops own the subset, and pass it in. A state serves one thread at a time.
#pragma once
#include "group_counts.hpp"

namespace gpusub {

struct Subset {
  const u32* bits;
  i64 cost;
};

struct Interval {
  i64 least, most;

  bool is_rough() const { return least != most; }
};

class Constraint {
 public:
  // What holds for every subset, up to the tolerance. Linear costs have none.
  struct Prices {
    const i64* least_added;  // by each element's addition
    const i64* most_saved;   // by its removal
    i64 tolerance;
  };
  const Prices prices;

  explicit Constraint(const Prices& prices) : prices(prices) {}
  virtual ~Constraint() = default;
  virtual Constraint* clone() const { return new Constraint(*this); }

  bool is_linear() const { return prices.tolerance == 0; }

  GroupCounts groups;

  // Bounds on the cost after the flips. Both are within the limit, or both over it.
  Interval cost(const Subset& parent, Flips flips, i64 limit) {
    return is_linear() ? Constraint::bounds(parent, flips) : bounds_on_one_side(parent, flips, limit);
  }

  virtual i64 exact_cost(const Subset& parent, Flips flips) { return bounds(parent, flips).least; }

  // Where it is not linear: the cost in the user's numbers, however far over the budget.
  virtual double number_after(const Subset&, Flips) { return 0; }

  // The subset's own exact cost, where it may hold a rough one.
  virtual i64 settled_cost(const Subset& subset) { return subset.cost; }

  // The bits already show the flip.
  void flip(const u32* bits, i32 v) {
    groups.flip(bits, v);
    if (!is_linear()) follow(bits, v);
  }

 protected:
  virtual Interval bounds(const Subset& parent, Flips flips) {
    i64 cost = parent.cost;
    for (i32 v : flips) {
      const i64 removing = -i64(bit_at(parent.bits, v));  // no branch: it could not be predicted
      cost = lesser(cost + ((prices.least_added[v] ^ removing) - removing), kUnreachable);
    }
    return {cost, cost};
  }

  virtual void follow(const u32*, i32) {}

 private:
  Interval bounds_on_one_side(const Subset& parent, Flips flips, i64 limit) {
    Interval cost = bounds(parent, flips);
    if (cost.least <= limit && cost.most > limit) cost.least = cost.most = exact_cost(parent, flips);
    return cost;
  }
};

}  // namespace gpusub

// A weighted sum of states: see gpusub/model/sum.py. With a single term it restricts a state to some of its elements.
#pragma once
#include "objective.hpp"

namespace gpusub {

class Sum : public Objective {
 public:
  struct Term {
    Cloned<Objective> state;
    const i32* rows;  // where the sum's elements stand among the term's
    i64 whole;        // the factor; 0 where that is not whole
    double factor;

    i64 share(i64 value) const { return whole ? value * whole : llrint(double(value) * factor); }
  };

  Sum(i64 n, std::vector<Term> terms) : Objective(n), terms_(std::move(terms)) {
    value_ = total([](Term& term) { return term.state->value(); });
  }

  Objective* clone() const override { return new Sum(*this); }

  i64 value_after(Flips flips) override {
    return total([&](Term& term) { return term.state->value_after(in_rows(term, flips)); });
  }

  i64 ceiling_with(i32 v) override {
    return total([&](Term& term) {
      return term.factor > 0 ? term.state->ceiling_with(term.rows[v]) : term.state->value_after({term.rows + v, 1});
    });
  }

  bool is_rough() const override {
    for (const Term& term : terms_)
      if (term.state->is_rough()) return true;
    return false;
  }

  void swaps(i32 v, Flips members, i64* values) override {
    std::vector<i64> own(members.count + 1);
    std::fill_n(values, own.size(), 0);
    for (Term& term : terms_) {
      term.state->swaps(term.rows[v], in_rows(term, members), own.data());
      for (size_t j = 0; j < own.size(); j++) values[j] += term.share(own[j]);
    }
  }

 private:
  template <class ValueOf>
  i64 total(ValueOf value_of) {
    i64 sum = 0;
    for (Term& term : terms_) sum += term.share(value_of(term));
    return sum;
  }

  i64 follow(i32 v, bool) override {
    return total([&](Term& term) { return term.state->flip(term.rows[v]), term.state->value(); }) - value_;
  }

  Flips in_rows(const Term& term, Flips flips) {
    if (flips.count == 1) return {term.rows + *flips.elements, 1};
    rows_.clear();
    for (i32 v : flips) rows_.push_back(term.rows[v]);
    return {rows_.data(), flips.count};
  }

  std::vector<Term> terms_;
  std::vector<i32> rows_;
};

}  // namespace gpusub

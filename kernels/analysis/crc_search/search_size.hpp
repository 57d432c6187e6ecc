// Counts what a search will list, by the Viterbi recursion on weight enumerators in floating point. Forecasts of a
// search's cost rest on these numbers, and no result does.
#pragma once

#include "analysis/crc_search/divisors.hpp"
#include "analysis/shifts.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

// Each count is for the paths of one start state, and has one number for each weight.
class SearchSize {
 public:
  using Counts = std::vector<std::vector<double>>;

  SearchSize(const BitTrellis& trellis, uint32_t max_weight, Progress& progress)
      : trellis_(trellis), shifts_(trellis), weights_(max_weight + 1), progress_(progress) {}

  // The partial paths from the start to any node, those from any node to the end, and the most on one side of one node.
  Counts partial_paths(uint32_t start) {
    Row lefts(weights_), rights(weights_), most(weights_);
    sweep_forward(start, [&](const Row& layer) { add_nodes(layer, lefts, most); });
    sweep_back([&](uint32_t state) { return trellis_.may_end(start, state); },
               [&](uint32_t, const Row& layer) { add_nodes(layer, rights, most); });
    return {lefts, rights, most};
  }

  // The paths of a sieve that lets one shift stand for all, and those of state 0 that are short enough to be factored.
  Counts sieved_paths(uint32_t start) {
    Row listed(weights_), factorable(weights_);
    const uint32_t first_factorable = trellis_.steps - std::min(trellis_.steps, Divisors::kMaxSpan);
    if (start != 0) {
      // Of the paths that avoid state 0, about two rotations start in their anchor.
      const double anchored = std::min(2.0 * shifts_.stride() / trellis_.steps, 1.0);
      sweep_back([&](uint32_t state) { return state == start; },
                 [&](uint32_t t, Row& layer) {
                   if (shifts_.ends_period(t)) std::fill_n(layer.begin(), weights_, 0);
                   if (t == 0) add(listed, &layer[start * weights_]);
                 });
      for (double& count : listed) count *= anchored;
      return {listed, factorable};
    }
    sweep_back([&](uint32_t state) { return shifts_.includes(Ending::kClosed, state); },
               [&](uint32_t t, const Row& layer) {
                 if (t > 0 && t <= shifts_.stride()) add_departures(t, layer, listed);
                 if (t > first_factorable && t <= first_factorable + shifts_.stride())
                   add_departures(t, layer, factorable);
               });
    if (shifts_.some_are_cut_off())
      sweep_back([&](uint32_t state) { return shifts_.includes(Ending::kCutOff, state); },
                 [&](uint32_t t, const Row& layer) {
                   add_departures(t, layer, listed);
                   if (t > first_factorable) add_departures(t, layer, factorable);
                 });
    return {listed, factorable};
  }

 private:
  using Row = std::vector<double>;  // [weight], or a layer [state][weight]

  void add(Row& sum, const double* counts) const { add_moved(sum.data(), counts, 0); }

  void add_moved(double* __restrict sum, const double* __restrict counts, size_t weight) const {
    for (size_t w = weight; w < weights_; ++w) sum[w] += counts[w - weight];
  }

  // The paths whose first 1 leads into this layer, which lies after t steps.
  void add_departures(uint32_t t, const Row& layer, Row& sum) const {
    if (t == 0) return;
    const BitStep& step = trellis_.step[t - 1];
    const BitBranch one = step.branch(0, 1);
    add_moved(sum.data(), &layer[one.next * weights_], step.weight(one));
  }

  void add_nodes(const Row& layer, Row& sum, Row& most) const {
    for (size_t row = 0; row < layer.size(); row += weights_) {
      add(sum, &layer[row]);
      for (size_t w = 0; w < weights_; ++w) most[w] = std::max(most[w], layer[row + w]);
    }
  }

  template <class Visit>
  void for_each_branch(uint32_t t, Visit&& visit) const {
    const BitStep& step = trellis_.step[t];
    for (uint32_t state = 0; state < step.states; ++state)
      for (uint32_t bit = 0; bit < 2; ++bit)
        visit(state, step.branch(state, bit).next, step.weight(step.branch(state, bit)));
    progress_.tick(step.states * weights_);
  }

  template <class Visit>
  void sweep_forward(uint32_t start, Visit&& visit) const {
    Row now(trellis_.width * weights_);
    Row later;
    now[start * weights_] = 1;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      later.assign(now.size(), 0);
      for_each_branch(t, [&](uint32_t state, uint32_t next, int weight) {
        add_moved(&later[next * weights_], &now[state * weights_], weight);
      });
      now.swap(later);
      visit(now);
    }
  }

  template <class MayEnd, class Visit>
  void sweep_back(MayEnd&& may_end, Visit&& visit) const {
    Row later(trellis_.width * weights_);
    Row now;
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (may_end(state) && trellis_.tail_weights[state] < weights_)
        later[state * weights_ + trellis_.tail_weights[state]] = 1;
    visit(trellis_.steps, later);
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      now.assign(later.size(), 0);
      for_each_branch(t, [&](uint32_t state, uint32_t next, int weight) {
        add_moved(&now[state * weights_], &later[next * weights_], weight);
      });
      now.swap(later);
      visit(t, later);
    }
  }

  const BitTrellis& trellis_;
  const Shifts shifts_;
  const size_t weights_;
  Progress& progress_;
};

}  // namespace gpudec::analysis

// The sum-product (BCJR) recursion over the nonzero paths of the inner code, and draws from its distribution.
//
// A path is a run of error events between idle branches, which stay in state 0. Its product has one factor for each
// event, and one for each 0 and each 1 that it sends within an event. `draw` picks a path in proportion to the very
// products that the sums add up, which is what makes the sum the exact density of importance sampling.
// The plain twin is the list of all paths in tests/simulation/sampling/test_events.py.
#pragma once

#include <array>
#include <unordered_map>

#include "analysis/bit_trellis.hpp"
#include "analysis/sampling/draws.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

// What a path does at a position.
enum Mark : uint8_t { kIdle, kZeroInEvent, kOneInEvent };

// Each lane has factors of its own, and shares the walk over the trellis.
template <uint32_t kLanes>
class EventSums {
 public:
  using Lanes = std::array<double, kLanes>;

  Lanes event_factor{};

  // The paths end as the code's termination demands. With `open_ends` they begin and end in any state.
  EventSums(const BitTrellis& trellis, bool open_ends, Progress& progress)
      : trellis_(trellis),
        closed_(trellis.tail_biting && !open_ends),
        progress_(progress),
        rails_(trellis.inputs),
        tail_lengths_(trellis.states) {
    for (uint32_t rail = 0; rail < trellis.inputs; ++rail) rails_[rail].read(trellis.step[rail]);
    for (uint32_t i = 0; i < trellis.tail_stages; ++i)
      for (uint32_t state = 0; state < trellis.states; ++state)
        if (trellis.tail_outputs[i * trellis.states + state].size()) tail_lengths_[state] = i + 1;
  }

  static void add(Lanes& sum, const Lanes& term) {
    for (uint32_t lane = 0; lane < kLanes; ++lane) sum[lane] += term[lane];
  }

  void clear_factors() { factors_.assign(trellis_.block_length, {all(1), all(1)}); }
  void multiply(size_t position, size_t bit, const Lanes& by) {
    factors_[position][bit] = times(factors_[position][bit], by);
  }

  // The sum over the paths that begin in `start`. Call it for the start states in rising order, from 0.
  Lanes from(uint32_t start) {
    if (closed_ || start == 0) backward(closed_ ? start : kAnyState, 0, false, trellis_.steps);
    return starting(start);
  }

  // The sum over the tail-biting paths that are in `state` before `stage`.
  Lanes circles_through(uint32_t state, uint32_t stage) {
    backward(state, stage * trellis_.inputs, false, trellis_.steps);
    return starting(state);
  }

  // [state]: bounds on those. A circle through a state is a partial path that leaves it and one that comes back. The
  // product of the two sums also counts the pairs that do not meet, so it is a bound.
  const std::vector<Lanes>& circle_bounds(uint32_t stage) {
    const uint32_t cut = stage * trellis_.inputs;
    const uint32_t leaving = (trellis_.stages() + 1) / 2 * trellis_.inputs;
    backward(kAnyState, cut, false, leaving);
    bounds_.assign(row(0), row(0) + trellis_.states);
    std::fill_n(row(leaving), trellis_.states, all(1));
    for (uint32_t done = leaving; done < trellis_.steps; ++done) {
      const uint32_t t = (done + cut) % trellis_.steps;
      const BitStep step = trellis_.step[t];
      const uint32_t* __restrict pattern_of = rails_[t - step.stage * trellis_.inputs].pattern_of.data();
      const Lanes* __restrict products = products_of(t);
      const Lanes* __restrict now = row(done);
      Lanes* __restrict later = row(done + 1);
      std::fill_n(later, trellis_.width, all(0));
      later[0] = now[0];
      add(later[step.branch(0, 1).next], times(times(products[pattern_of[1]], now[0]), event_factor));
      for (size_t i = 2; i < 2 * step.states; ++i)
        add(later[step.branches[i].next], times(products[pattern_of[i]], now[i / 2]));
    }
    for (uint32_t state = 0; state < trellis_.states; ++state)
      bounds_[state] = times(bounds_[state], row(trellis_.steps)[state]);
    return bounds_;
  }

  // Marks a path from `start`, drawn by the products of lane 0. `states` is [stage]. Calls are quickest in order of
  // `start`.
  void draw(uint32_t start, Draws& draws, Mark* marks, uint32_t* states) {
    const uint32_t end = closed_ ? start : kAnyState;
    if (!keeps_all_ || end != kept_end_) backward(end, 0, true, trellis_.steps);
    const auto mark = [&](uint32_t position, uint32_t bit) { marks[position] = bit ? kOneInEvent : kZeroInEvent; };
    uint32_t state = start;
    bool is_all_idle = start == 0;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const BitStep& step = trellis_.step[t];
      const Rail& rail = rails_[t - step.stage * trellis_.inputs];
      if (t == step.stage * trellis_.inputs) states[step.stage] = state;
      const Lanes* later = row(t + 1);
      const Lanes* products = &products_[t * most_patterns_];
      const auto through = [&](uint32_t bit) {
        return products[rail.pattern_of[2 * state + bit]][0] * later[step.branch(state, bit).next][0];
      };
      const double zero = is_all_idle ? departing_[t + 1][0] : state == 0 ? later[0][0] : through(0);
      const double one = state == 0 ? event_factor[0] * through(1) : through(1);
      const bool bit = draws.uniform() * (zero + one) < one;
      if (bit || state != 0) for_each_bit(step.stage, rail.outputs, step.branch(state, bit).outputs, mark);
      state = step.branch(state, bit).next;
      if (bit) is_all_idle = false;
    }
    for_each_tail_bit(state, mark);
    progress_.tick(16 * trellis_.steps);
  }

 private:
  static constexpr uint32_t kAnyState = ~uint32_t(0);

  // The branches of one step of every stage. Those with the same outputs share a product.
  struct Rail {
    OutputSet outputs{0};  // those that this step decides
    std::vector<OutputSet> patterns;
    std::vector<uint32_t> pattern_of;  // [state][input bit]

    void read(const BitStep& step) {
      std::unordered_map<uint32_t, uint32_t> known;
      for (uint32_t i = 0; i < 2 * step.states; ++i) {
        const OutputSet ones = step.branches[i].outputs;
        const uint32_t key = ones.high_octet() * OutputSet::kOctetValues + ones.low_octet();
        const auto [place, is_new] = known.emplace(key, uint32_t(patterns.size()));
        if (is_new) patterns.push_back(ones);
        pattern_of.push_back(place->second);
        outputs = outputs | ones;
      }
    }
  };

  static Lanes all(double value) {
    Lanes lanes;
    lanes.fill(value);
    return lanes;
  }
  static Lanes times(Lanes a, const Lanes& b) {
    for (uint32_t lane = 0; lane < kLanes; ++lane) a[lane] *= b[lane];
    return a;
  }

  // Calls `visit` with the position and the bit of each of `outputs` that is sent.
  template <class Visit>
  void for_each_bit(uint32_t stage, OutputSet outputs, OutputSet ones, Visit&& visit) const {
    (outputs & trellis_.sent[stage]).for_each([&](uint32_t output) {
      visit(trellis_.positions[size_t(stage) * trellis_.outputs + output], (ones & OutputSet(1u << output)).size());
    });
  }

  // An event that runs into the tail ends with its last 1.
  template <class Visit>
  void for_each_tail_bit(uint32_t state, Visit&& visit) const {
    for (uint32_t i = 0, stage = trellis_.stages(); i < tail_lengths_[state]; ++i, ++stage)
      for_each_bit(stage, trellis_.sent[stage], trellis_.tail_outputs[i * trellis_.states + state], visit);
  }

  // [state]: the sums of the last pass after so many of its steps.
  Lanes* row(uint32_t t) { return &sums_[size_t(keeps_all_ ? t : t % 2) * trellis_.width]; }

  // An event that is under way at an open start has not paid its factor at a departure.
  Lanes starting(uint32_t start) {
    return start == 0 ? departing_[0] : closed_ ? row(0)[start] : times(row(0)[start], event_factor);
  }

  // [pattern]
  const Lanes* products_of(uint32_t t) {
    const uint32_t stage = trellis_.step[t].stage;
    const Rail& rail = rails_[t - stage * trellis_.inputs];
    Lanes* products = &products_[keeps_all_ ? t * most_patterns_ : 0];
    for (size_t i = 0; i < rail.patterns.size(); ++i) {
      Lanes product = all(1);
      for_each_bit(stage, rail.outputs, rail.patterns[i],
                   [&](uint32_t position, uint32_t bit) { product = times(product, factors_[position][bit]); });
      products[i] = product;
    }
    return products;
  }

  void lay_out(bool keep_all) {
    keeps_all_ = keep_all;
    for (const Rail& rail : rails_) most_patterns_ = std::max(most_patterns_, rail.patterns.size());
    sums_.resize(size_t(keep_all ? trellis_.steps + 1 : 2) * trellis_.width);
    products_.resize((keep_all ? trellis_.steps : 1) * most_patterns_);
    departing_.resize(keep_all ? trellis_.steps + 1 : 1);
  }

  // Sums from each node to the state `end`, over so many steps from `cut`.
  void backward(uint32_t end, uint32_t cut, bool keep_all, uint32_t steps) {
    lay_out(keep_all);
    kept_end_ = end;
    for (uint32_t state = 0; state < trellis_.states; ++state) {
      Lanes product = all(end == kAnyState || state == end ? 1 : 0);
      for_each_tail_bit(state, [&](uint32_t i, uint32_t bit) { product = times(product, factors_[i][bit]); });
      row(steps)[state] = product;
    }
    Lanes departing = departing_.back() = all(0);
    for (uint32_t done = steps; done-- > 0;) {
      const uint32_t t = (done + cut) % trellis_.steps;
      const BitStep step = trellis_.step[t];
      const uint32_t* __restrict pattern_of = rails_[t - step.stage * trellis_.inputs].pattern_of.data();
      const Lanes* __restrict products = products_of(t);
      const Lanes* __restrict later = row(done + 1);
      Lanes* __restrict now = row(done);
      const Lanes departure = times(times(products[pattern_of[1]], later[step.branch(0, 1).next]), event_factor);
      add(departing, departure);
      departing_[keep_all ? done : 0] = departing;
      add(now[0] = later[0], departure);
      for (size_t state = 1; state < step.states; ++state) {
        Lanes sum = times(products[pattern_of[2 * state]], later[step.branches[2 * state].next]);
        add(sum, times(products[pattern_of[2 * state + 1]], later[step.branches[2 * state + 1].next]));
        now[state] = sum;
      }
      progress_.tick(step.states * kLanes);
    }
  }

  const BitTrellis& trellis_;
  const bool closed_;
  Progress& progress_;
  std::vector<std::array<Lanes, 2>> factors_;  // [position][bit]
  std::vector<Rail> rails_;
  std::vector<uint32_t> tail_lengths_;  // [state before the tail]
  size_t most_patterns_ = 0;
  std::vector<Lanes> products_;
  std::vector<Lanes> sums_;
  // [step]: the sum from state 0 without the idle path. Subtracting that 1 later would cancel every digit.
  std::vector<Lanes> departing_;
  std::vector<Lanes> bounds_;
  bool keeps_all_ = false;
  uint32_t kept_end_ = 0;
};

}  // namespace gpudec::analysis

// The density of a frame under each tilt of a mixture, by the sum-product passes of event_sums.hpp.
//
// On a circle the whole sum takes a pass for each state. So the circle is cut where the frame is quiet, and only the
// states that carry most of the mixture there are summed. Importance sampling stays exact, because the choice depends
// on the frame alone, and a frame counts only if the path that it was drawn from passes through a summed state.
#pragma once

#include <numeric>

#include "analysis/sampling/event_sums.hpp"

namespace gpudec::analysis {

// Two SSE2 or NEON vectors. The width affects only speed.
constexpr uint32_t kLanes = 4;
using Sums = EventSums<kLanes>;

// The entries from `first` on. Spare lanes are 0.
template <class Entry>
Sums::Lanes lanes_of(size_t first, size_t size, Entry&& entry) {
  Sums::Lanes lanes{};
  for (size_t lane = 0; lane < kLanes && first + lane < size; ++lane) lanes[lane] = entry(first + lane);
  return lanes;
}

class EventDensity {
 public:
  // As many tilts as there are lanes.
  struct Group {
    Sums sums;
    std::array<std::vector<Sums::Lanes>, 2> polynomials;  // [bit]: its factor, from the highest power down
    Sums::Lanes shares;                                   // of the mixture, over the sum that makes a density
    Sums::Lanes total;
  };
  std::vector<Group> groups;

  // `rows` [position] is the first position that carries the same coded bit. A frame whose density has reached
  // `enough` has a negligible weight, and no more states are summed for it.
  EventDensity(const BitTrellis& trellis, bool open_ends, const int64_t* rows, double enough)
      : trellis_(trellis), closed_(trellis.tail_biting && !open_ends), rows_(rows), enough_(enough) {}

  // Sets each group's `total`. Returns whether the path with these `states` [stage] is among those summed.
  bool sum(const double* bases, const uint32_t* states) {
    for (Group& group : groups) set_factors(group, bases);
    if (!closed_) {
      for (Group& group : groups)
        for (uint32_t start = 0; start < trellis_.starts(); ++start) Sums::add(group.total, group.sums.from(start));
      return true;
    }
    const uint32_t cut = quietest_stage(bases);
    double mixture = add_circles(0, cut);
    bool is_summed = states[cut] == 0;
    if (mixture >= enough_) return is_summed;
    bounds_.assign(trellis_.states, 0);
    for (Group& group : groups) {
      const std::vector<Sums::Lanes>& bounds = group.sums.circle_bounds(cut);
      for (uint32_t state = 1; state < trellis_.states; ++state) bounds_[state] += weighed(group, bounds[state]);
    }
    while (mixture < enough_ && std::accumulate(bounds_.begin(), bounds_.end(), 0.0) > kMostLeftOut * mixture) {
      const auto state = uint32_t(std::max_element(bounds_.begin(), bounds_.end()) - bounds_.begin());
      bounds_[state] = 0;
      mixture += add_circles(state, cut);
      is_summed |= states[cut] == state;
    }
    return is_summed;
  }

 private:
  // Of the part that is summed. A weight is then at most five times what the whole sum gives. It affects only speed.
  static constexpr double kMostLeftOut = 4;

  static double weighed(const Group& group, const Sums::Lanes& sums) {
    return std::inner_product(sums.begin(), sums.end(), group.shares.begin(), 0.0);
  }

  void set_factors(Group& group, const double* bases) const {
    group.total = {};
    group.sums.clear_factors();
    for (size_t i = 0; i < trellis_.block_length; ++i)
      for (size_t bit = 0; bit < 2; ++bit) {
        Sums::Lanes value{};
        for (const Sums::Lanes& term : group.polynomials[bit])
          for (size_t lane = 0; lane < kLanes; ++lane) value[lane] = value[lane] * bases[i] + term[lane];
        group.sums.multiply(size_t(rows_[i]), bit, value);
      }
  }

  // Returns what they add to the mixture.
  double add_circles(uint32_t state, uint32_t cut) {
    double added = 0;
    for (Group& group : groups) {
      const Sums::Lanes circles = group.sums.circles_through(state, cut);
      Sums::add(group.total, circles);
      added += weighed(group, circles);
    }
    return added;
  }

  // The middle of the quarter of the circle that has the least sum of `bases`, which fall as a value gets more right.
  uint32_t quietest_stage(const double* bases) {
    const uint32_t stages = trellis_.stages();
    const uint32_t window = std::max(stages / 4, 1u);
    running_.assign(stages + window + 1, 0);
    for (uint32_t i = 0; i < stages + window; ++i) {
      running_[i + 1] = running_[i];
      trellis_.for_each_one(i % stages, trellis_.sent[i % stages], [&](uint32_t at) { running_[i + 1] += bases[at]; });
    }
    uint32_t best = 0;
    for (uint32_t i = 1; i < stages; ++i)
      if (running_[i + window] - running_[i] < running_[best + window] - running_[best]) best = i;
    return (best + window / 2) % stages;
  }

  const BitTrellis& trellis_;
  const bool closed_;
  const int64_t* rows_;
  const double enough_;
  std::vector<double> bounds_;  // [state]: on what it adds to the mixture, or 0 once it is summed
  std::vector<double> running_;
};

}  // namespace gpudec::analysis

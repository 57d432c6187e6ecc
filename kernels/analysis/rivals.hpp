// Lists every codeword that beats the zero word, which is every codeword whose ones lie on a negative sum of y.
#pragma once

#include <limits>

#include "checks.hpp"
#include "path_walker.hpp"
#include "pulse.hpp"

namespace gpudec::analysis {

class Rivals {
 public:
  Rivals(const BitTrellis& trellis, const Checks& checks, uint64_t max_list, Pulse& pulse)
      : trellis_(trellis),
        checks_(checks),
        max_list_(max_list),
        pulse_(pulse),
        octets_((trellis.outputs + OutputSet::kOctetOutputs - 1) / OutputSet::kOctetOutputs),
        octet_values_(std::min(uint32_t(1) << trellis.outputs, OutputSet::kOctetValues)),
        walker_(trellis) {}

  struct Found {
    uint64_t paths = 0;
    uint64_t rivals = 0;
    double value = 0;  // Σ value[w(r)] over the rivals r
  };

  // Gives up once it has more than `max_rivals`. Throws if more than `max_list` paths beat the zero word, CRC or not.
  Found list(const double* y, const double* value, double max_rivals) {
    value_ = value;
    max_rivals_ = max_rivals;
    tabulate(y);
    fill(to_any_end_, [](uint32_t) { return true; });
    Found found;
    for (uint32_t start = 0; start < trellis_.starts() && !enough(found); ++start) {
      // One pass serves all start states, but lets through paths that do not bite their tail. Once those have cost as
      // much as a pass, this start state gets a pass of its own.
      const Found before = found;
      const uint64_t patience = trellis_.tail_biting ? to_any_end_.size() / 4 : kEndlessPatience;
      if (search(start, to_any_end_, patience, found)) continue;
      fill(to_own_end_, [&](uint32_t state) { return state == start; });
      found = before;
      search(start, to_own_end_, kEndlessPatience, found);
    }
    return found;
  }

 private:
  static constexpr uint64_t kEndlessPatience = std::numeric_limits<uint64_t>::max();

  struct Load {
    uint32_t weight;
    uint64_t syndrome;
    double cost;
  };

  // Leads into every node from which a negative total is in reach.
  struct Guide {
    Rivals& rivals;
    uint32_t start;
    const double* least;
    uint64_t patience;
    Found& found;

    Load extend(const Tip<Load>& tip, const BitStep& step, BitBranch branch, uint32_t bit) const {
      return {tip.load.weight + step.weight(branch), rivals.checks_.after(tip.load.syndrome, tip.step, bit),
              tip.load.cost + rivals.cost(step, branch)};
    }

    bool in_reach(const Tip<Load>& tip) const {
      return tip.load.cost + least[size_t(tip.step) * rivals.trellis_.width + tip.state] < 0;
    }

    bool settled(const Tip<Load>&) const { return false; }
    void took_one(const Tip<Load>&) const {}

    bool halted(const Tip<Load>& tip, uint32_t steps) {
      const BitTrellis& trellis = rivals.trellis_;
      rivals.pulse_.beat(4 * steps);
      if (patience < steps) return false;
      patience -= steps;
      if (tip.step < trellis.steps || !trellis.may_end(start, tip.state)) return true;
      if (++found.paths > rivals.max_list_) throw TooMany();
      if (tip.load.syndrome != 0) return true;
      ++found.rivals;
      found.value += rivals.value_[tip.load.weight + trellis.tail_weights[tip.state]];
      return !rivals.enough(found);
    }
  };

  bool enough(const Found& found) const { return double(found.rivals) > max_rivals_; }

  // The cost of each pattern of a stage's outputs, in one table for each octet of them.
  void tabulate(const double* y) {
    costs_.assign(size_t(trellis_.stages()) * octets_ * octet_values_, 0);
    double* cost = costs_.data();
    for (uint32_t stage = 0; stage < trellis_.stages(); ++stage)
      for (uint32_t octet = 0; octet < octets_; ++octet)
        for (uint32_t value = 0; value < octet_values_; ++value) {
          trellis_.for_each_one(stage, OutputSet::of_octet(octet, value), [&](uint32_t i) { *cost += y[i]; });
          ++cost;
        }
    tail_costs_.assign(trellis_.states, 0);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      trellis_.for_each_tail_one(state, [&](uint32_t i) { tail_costs_[state] += y[i]; });
  }

  double cost(const BitStep& step, BitBranch branch) const {
    const double* table = &costs_[size_t(step.stage) * octets_ * octet_values_];
    const double low = table[branch.outputs.low_octet()];
    return octets_ == 1 ? low : low + table[OutputSet::kOctetValues + branch.outputs.high_octet()];
  }

  template <class MayEnd>
  void fill(std::vector<double>& least, MayEnd&& may_end) {
    fill_costs_to_go(
        trellis_, least,
        [&](uint32_t state) { return may_end(state) ? tail_costs_[state] : std::numeric_limits<double>::infinity(); },
        [&](const BitStep& step, BitBranch branch) { return cost(step, branch); });
    pulse_.beat(least.size());
  }

  // False if it takes more than `patience` nodes.
  bool search(uint32_t start, const std::vector<double>& least, uint64_t patience, Found& found) {
    Guide guide{*this, start, least.data(), patience, found};
    const Tip<Load> root{0, start, {0, 0, 0}};
    return !guide.in_reach(root) || walker_.walk(root, guide) || enough(found);
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const uint64_t max_list_;
  Pulse& pulse_;
  const uint32_t octets_;
  const uint32_t octet_values_;
  PathWalker<Load> walker_;
  const double* value_ = nullptr;
  double max_rivals_ = 0;
  std::vector<double> costs_;
  std::vector<double> tail_costs_;
  std::vector<double> to_any_end_;
  std::vector<double> to_own_end_;
};

}  // namespace gpudec::analysis

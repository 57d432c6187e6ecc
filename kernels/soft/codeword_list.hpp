// All codewords of a frame up to a path metric, by a meet-in-the-middle search.
//
// For each start state and middle node, the partial paths to both ends of the frame are listed apart, and a codeword is
// a pair whose syndromes sum to the target. One of a pair's two paths uses at most half of the slack: those are hashed,
// and the others stream past, so each pair is met exactly once and the memory stays small. A partial path is the
// Viterbi survivor with some detours, as in the serial list Viterbi algorithm, and costs constant time. The plain twin
// is the sum over all codewords in gpudec/decoding/soft/codewords.py.
#pragma once

#include <cmath>
#include <limits>

#include "soft/trellis.hpp"

namespace gpudec::soft {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The branch metrics of a frame: the sum of |LLR| where a label differs from the hard decisions.
class BranchMetrics {
 public:
  BranchMetrics(const Trellis& trellis, const double* llr) {
    for (const Step& step : trellis.steps) {
      const StepKind& kind = trellis.kinds[step.kind];
      firsts_.push_back(metrics_.size());
      for (uint32_t label : kind.labels) {
        double metric = 0;
        for (uint32_t bit = 0; bit < kind.bits; ++bit) {
          const int32_t place = trellis.slot_values[step.first_slot + bit];
          const double value = place == kNone ? 0 : llr[place] * trellis.value_signs[place];
          metric += std::max(label >> bit & 1 ? value : -value, 0.0);
        }
        metrics_.push_back(metric);
      }
    }
  }

  const double* of_step(size_t t) const { return &metrics_[firsts_[t]]; }

 private:
  std::vector<size_t> firsts_;
  std::vector<double> metrics_;
};

// The survivors from each node to one end of the frame, and the detours from them. `depth` counts steps from that end.
class Survivors {
 public:
  using Detours = std::vector<uint32_t>;

  Survivors(const Trellis& trellis, const BranchMetrics& metrics, bool to_start, size_t depths)
      : trellis_(trellis),
        metrics_(metrics),
        to_start_(to_start),
        depths_(depths),
        nodes_((depths + 1) * trellis.width) {
    for (const StepKind& kind : trellis.kinds) {
      Edges& edges = edges_.emplace_back();
      for (const Branch& branch : kind.branches)
        if (branch.label < kind.labels.size())
          edges.all.push_back(to_start ? Branch{branch.to, branch.from, branch.label, branch.input} : branch);
      std::stable_sort(edges.all.begin(), edges.all.end(), [](auto& a, auto& b) { return a.from < b.from; });
      edges.firsts.assign((to_start ? kind.later_nodes : kind.nodes()) + 1, 0);
      for (const Branch& edge : edges.all) ++edges.firsts[edge.from + 1];
      for (size_t node = 1; node < edges.firsts.size(); ++node) edges.firsts[node] += edges.firsts[node - 1];
    }
  }

  double metric(size_t depth, uint32_t node) const { return at(depth, node).metric; }

  // For the end states from `first` on. With `opposite`, which covers the whole frame from all its end states, this
  // keeps the detours of the paths up to `limit`.
  void build(uint32_t first, uint32_t count, const Survivors* opposite, double limit) {
    detours_.assign(1, {-1, kInfinity, 0, 0, 0, 0, 0, nullptr});  // ends every chain
    for (uint32_t node = 0; node < trellis_.states; ++node)
      nodes_[node] = {node - first < count ? 0 : kInfinity, 0, 0, 0};
    for (size_t depth = 1; depth <= depths_; ++depth) {
      const Step& step = trellis_.steps[step_at(depth)];
      const Edges& edges = edges_[step.kind];
      const double* branch_metrics = metrics_.of_step(step_at(depth));
      const Node* nearer = &at(depth - 1, 0);
      const auto through = [&](const Branch& edge) { return branch_metrics[edge.label] + nearer[edge.to].metric; };
      const auto syndrome = [&](const Branch& edge) { return nearer[edge.to].syndrome ^ step.column * edge.input; };
      for (uint32_t index = 0; index + 1 < edges.firsts.size(); ++index) {
        Node node{kInfinity, 0, 0, 0};
        for (uint32_t i = edges.firsts[index]; i < edges.firsts[index + 1]; ++i) {
          const double metric = through(edges.all[i]);
          node.best = metric < node.metric ? i : node.best;
          node.metric = std::min(node.metric, metric);
        }
        const double allowed = opposite ? limit - opposite->metric(trellis_.steps.size() - depth, index) : -1;
        if (node.metric <= allowed) {
          node.syndrome = syndrome(edges.all[node.best]);
          node.first_detour = nearer[edges.all[node.best].to].first_detour;
          for (uint32_t i = edges.firsts[index]; i < edges.firsts[index + 1]; ++i)
            if (const Branch& edge = edges.all[i]; i != node.best && through(edge) <= allowed)
              add_detour(node, {through(edge) - node.metric, 0, syndrome(edge) ^ node.syndrome, 0, 0,
                                nearer[edge.to].first_detour, uint32_t(depth), &edge});
        } else if (opposite) {
          node.metric = kInfinity;
        }
        nodes_[depth * trellis_.width + index] = node;
      }
    }
  }

  // Calls `visit(excess, syndrome, detours)` for each path from this node of the last depth that lies at most `slack`
  // above the survivor, until that returns false.
  template <class Visit>
  bool for_each_path(uint32_t root, double slack, Visit&& visit) {
    const Node& node = at(depths_, root);
    taken_.clear();
    stack_.clear();
    Level level{0, node.syndrome, node.first_detour};
    if (!visit(0.0, node.syndrome, taken_)) return false;
    while (true) {
      while (level.excess + detours_[level.next].excess > slack) level.next = detours_[level.next].next_smaller;
      if (level.next == 0) {
        if (stack_.empty()) return true;
        level = stack_.back();
        stack_.pop_back();
        taken_.pop_back();
        continue;
      }
      const Detour& detour = detours_[level.next];
      const Level child{level.excess + detour.excess, level.syndrome ^ detour.syndrome, detour.first_after};
      taken_.push_back(std::exchange(level.next, detour.next));
      if (!visit(child.excess, child.syndrome, taken_)) return false;
      if (child.excess + detours_[child.next].least_excess > slack) {
        taken_.pop_back();
      } else {
        stack_.push_back(level);
        level = child;
      }
    }
  }

  // Writes the wanted bits of the path with these detours.
  void trace(uint32_t node, const uint32_t* detour, const uint32_t* end, uint8_t* bits) const {
    for (size_t depth = depths_; depth > 0; --depth) {
      const Step& step = trellis_.steps[step_at(depth)];
      const StepKind& kind = trellis_.kinds[step.kind];
      const bool turns = detour != end && detours_[*detour].depth == depth;
      const Branch& edge = turns ? *detours_[*detour++].edge : edges_[step.kind].all[at(depth, node).best];
      for (uint32_t bit = 0; bit < kind.bits; ++bit)
        if (const int32_t place = trellis_.slot_wanted[step.first_slot + bit]; place != kNone)
          bits[place] = (kind.labels[edge.label] >> bit & 1) ^ (trellis_.wanted_signs[place] < 0);
      node = edge.to;
    }
  }

 private:
  // The branches of a kind of step in the direction of travel, by the node that they leave.
  struct Edges {
    std::vector<Branch> all;
    std::vector<uint32_t> firsts;
  };

  struct Node {
    double metric;
    uint64_t syndrome;
    uint32_t best;
    uint32_t first_detour;
  };

  // A branch that leaves a survivor. Those along one survivor make a chain.
  struct Detour {
    double excess;
    double least_excess;  // of the chain from here on
    uint64_t syndrome;    // what it changes
    uint32_t next;
    uint32_t next_smaller;
    uint32_t first_after;  // on the survivor that it leads to
    uint32_t depth;
    const Branch* edge;
  };

  struct Level {
    double excess;
    uint64_t syndrome;
    uint32_t next;
  };

  size_t step_at(size_t depth) const { return to_start_ ? depth - 1 : trellis_.steps.size() - depth; }
  const Node& at(size_t depth, uint32_t node) const { return nodes_[depth * trellis_.width + node]; }

  void add_detour(Node& node, Detour detour) {
    detour.next = detour.next_smaller = node.first_detour;
    detour.least_excess = std::min(detour.excess, detours_[detour.next].least_excess);
    while (detours_[detour.next_smaller].excess >= detour.excess)
      detour.next_smaller = detours_[detour.next_smaller].next_smaller;
    node.first_detour = uint32_t(detours_.size());
    detours_.push_back(detour);
  }

  const Trellis& trellis_;
  const BranchMetrics& metrics_;
  const bool to_start_;
  const size_t depths_;
  std::vector<Edges> edges_;  // [kind]
  std::vector<Node> nodes_;   // [depth][node]
  std::vector<Detour> detours_;
  std::vector<Level> stack_;
  Detours taken_;
};

class CodewordList {
 public:
  CodewordList(const Trellis& trellis, const double* llr, size_t middle, Progress& progress)
      : trellis_(trellis),
        progress_(progress),
        middle_(middle),
        branch_metrics_(trellis, llr),
        sides_{{trellis, branch_metrics_, true, middle},
               {trellis, branch_metrics_, false, trellis.steps.size() - middle}} {}

  std::vector<double> metrics;
  std::vector<uint8_t> bits;  // [codeword][wanted]
  uint64_t work = 0;          // partial paths and pairs

  // False if the work or the codewords would pass their limits.
  bool find(double limit, uint64_t work_budget, size_t most_codewords) {
    work_budget_ = work_budget;
    most_codewords_ = most_codewords;
    const size_t steps = trellis_.steps.size();
    const uint32_t states = trellis_.states, starting = trellis_.start == Start::kZero ? 1 : states;
    Survivors to_start(trellis_, branch_metrics_, true, steps), to_end(trellis_, branch_metrics_, false, steps);
    to_start.build(0, starting, nullptr, 0);
    to_end.build(0, states, nullptr, 0);
    const bool is_tail_biting = trellis_.start == Start::kTailBiting;
    for (uint32_t start = 0; start < trellis_.starts(); ++start) {
      sides_[0].build(start, is_tail_biting ? 1 : starting, &to_end, limit);
      sides_[1].build(start, is_tail_biting ? 1 : states, &to_start, limit);
      progress_.tick(steps * trellis_.width);
      for (uint32_t node = 0; node < trellis_.kinds[trellis_.steps[middle_].kind].nodes(); ++node) {
        const double least = sides_[0].metric(middle_, node) + sides_[1].metric(steps - middle_, node);
        if (least <= limit && !(meet(0, node, least, limit - least) && meet(1, node, least, limit - least)))
          return false;
      }
    }
    return true;
  }

 private:
  struct Hashed {
    double excess;
    uint64_t syndrome;
    uint32_t first_detour;
    uint32_t last_detour;
    uint32_t next;
  };

  static constexpr uint32_t kEnd = ~0u;
  static constexpr size_t kSlotsPerPath = 4;                // so that most streaming paths meet an empty slot
  static constexpr size_t kMostHashedDetours = 1 << 22;     // with their paths and slots, some 200 MB
  static constexpr uint64_t kScatter = 0x9E3779B97F4A7C15;  // Fibonacci hashing: 2^64 over the golden ratio

  bool count_work() {
    progress_.tick(1);
    return ++work <= work_budget_;
  }

  // The pairs whose path on `side` is hashed. Those in which both use at most half of the slack belong to side 0.
  bool meet(int side, uint32_t node, double least, double slack) {
    hashed_.clear();
    pool_.clear();
    const bool fits = sides_[side].for_each_path(node, slack / 2, [&](double excess, uint64_t syndrome, auto& detours) {
      hashed_.push_back(
          {excess, syndrome ^ trellis_.target, uint32_t(pool_.size()), uint32_t(pool_.size() + detours.size()), kEnd});
      pool_.insert(pool_.end(), detours.begin(), detours.end());
      return count_work() && pool_.size() < kMostHashedDetours;
    });
    if (!fits) return false;
    int dropped_bits = 63;
    while (size_t(1) << (64 - dropped_bits) < kSlotsPerPath * hashed_.size()) --dropped_bits;
    slots_.assign(size_t(1) << (64 - dropped_bits), kEnd);
    const auto slot = [&](uint64_t syndrome) -> uint32_t& { return slots_[syndrome * kScatter >> dropped_bits]; };
    for (uint32_t i = 0; i < hashed_.size(); ++i) hashed_[i].next = std::exchange(slot(hashed_[i].syndrome), i);

    return sides_[1 - side].for_each_path(node, slack, [&](double excess, uint64_t syndrome, auto& detours) {
      if (side == 1 && excess <= slack / 2) return count_work();
      for (uint32_t i = slot(syndrome); i != kEnd; i = hashed_[i].next, ++work) {
        const Hashed& other = hashed_[i];
        if (other.syndrome != syndrome || excess + other.excess > slack) continue;
        if (metrics.size() == most_codewords_) return false;
        metrics.push_back(least + excess + other.excess);
        bits.resize(metrics.size() * trellis_.wanted_signs.size());
        uint8_t* word = &bits[bits.size() - trellis_.wanted_signs.size()];
        sides_[side].trace(node, pool_.data() + other.first_detour, pool_.data() + other.last_detour, word);
        sides_[1 - side].trace(node, detours.data(), detours.data() + detours.size(), word);
      }
      return count_work();
    });
  }

  const Trellis& trellis_;
  Progress& progress_;
  const size_t middle_;
  const BranchMetrics branch_metrics_;
  Survivors sides_[2];  // to the start, and to the end
  uint64_t work_budget_ = 0;
  size_t most_codewords_ = 0;
  std::vector<Hashed> hashed_;
  std::vector<uint32_t> pool_;  // their detours
  std::vector<uint32_t> slots_;
};

}  // namespace gpudec::soft

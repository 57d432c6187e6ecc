// The trellis directed towards one end of the frame, with the Viterbi algorithm's least weight from each node to there.
//
// It also tabulates each node's lowest-weight suffixes. A weight is in a node's table with all of its suffixes or with
// none, so a search may finish from the table any prefix whose budget the table covers.
#pragma once

#include "analysis/checks.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

enum class Towards { kEnd, kStart };

// A path between a node and one end of the frame.
struct PartialPath {
  uint64_t syndrome;
  int weight;
  uint32_t link;  // a backpointer to its ones, if they were traced
};

// A branch, in the direction of travel.
struct Edge {
  uint32_t state;
  OutputSet outputs;
  uint32_t bit;
};

// The edges of one step.
struct DirectedStep {
  const Edge* edges;  // [state][degree]
  uint32_t degree;
  uint32_t position;  // of its input bit
  const OutputWeights* weights;

  const Edge& edge(uint32_t state, uint32_t i) const { return edges[state * degree + i]; }
  int weight(const Edge& edge) const { return weights->of(edge.outputs); }
};

// `depth` counts the steps in the direction of travel.
class DirectedTrellis {
 public:
  // Judgements that affect only speed: a few cache lines for one node, and 16 MB in all.
  static constexpr size_t kMaxSuffixes = 32;
  static constexpr size_t kMaxSuffixesInAll = size_t(1) << 20;

  // A node's suffixes from the weight `least` to the weight `tabulated` are all in the table, by rising weight.
  struct Node {
    int least;
    int tabulated;
    uint32_t first;
    uint32_t last;
  };

  DirectedTrellis(const BitTrellis& trellis, const Checks& checks, Towards towards, Progress& progress)
      : trellis_(trellis),
        checks_(checks),
        towards_(towards),
        progress_(progress),
        row_(trellis.width + 1),
        suffixes_per_node_(std::min(kMaxSuffixes, kMaxSuffixesInAll / (row_ * trellis.steps))) {
    suffixes_.reserve(suffixes_per_node_ * row_ * trellis.steps + trellis.states);
    for (uint32_t rail = 0; rail < trellis.inputs; ++rail) edges_.push_back(edges_of(trellis.step[rail]));
    for (uint32_t depth = 0; depth < trellis.steps; ++depth) {
      const uint32_t position = towards == Towards::kEnd ? depth : trellis.steps - 1 - depth;
      const std::vector<Edge>& edges = edges_[position % trellis.inputs];
      steps_.push_back(
          {edges.data(), uint32_t(edges.size() / trellis.width), position, trellis.step[position].weights});
    }
  }

  uint32_t steps() const { return trellis_.steps; }
  const DirectedStep& step(uint32_t depth) const { return steps_[depth]; }
  uint64_t column(uint32_t depth) const { return checks_.columns[steps_[depth].position]; }
  const Node* nodes(uint32_t depth) const { return &nodes_[depth * row_]; }
  int least(uint32_t depth, uint32_t state) const { return nodes(depth)[state].least; }
  const PartialPath* suffixes() const { return suffixes_.data(); }

  // The first depth from here on at which a path within this budget can leave state 0, or else the last depth.
  uint32_t resumption(uint32_t depth, int budget) const { return resumptions_[depth * budgets_ + budget]; }

  // Prepares for the paths of one start state, and for partial paths that weigh up to `max_budget`.
  void prepare(uint32_t start, int max_budget) {
    budgets_ = size_t(max_budget) + 1;
    nodes_.assign((steps() + 1) * row_, {kNever, max_budget, 0, 0});
    resumptions_.assign((steps() + 1) * budgets_, steps());
    suffixes_.clear();
    for (uint32_t state = 0; state < trellis_.states; ++state) {
      const int weight = final_weight(start, state);
      if (weight == kNever) continue;
      nodes_[steps() * row_ + state] = {weight, kNever, suffix_count(), suffix_count() + 1};
      suffixes_.push_back({0, weight, 0});
    }
    for (uint32_t depth = steps(); depth-- > 0;) {
      const DirectedStep step = steps_[depth];
      const Node* later = nodes(depth + 1);
      int leaving = kNever;
      for (uint32_t state = 0; state < trellis_.width; ++state) {
        Node node{kNever, max_budget, 0, 0};
        for (uint32_t i = 0; i < step.degree; ++i) {
          const Edge edge = step.edge(state, i);
          const int weight = step.weight(edge);
          node.least = std::min(node.least, weight + later[edge.state].least);
          node.tabulated = std::min(node.tabulated, weight + later[edge.state].tabulated);
          if (state == 0 && (edge.state != 0 || edge.bit))
            leaving = std::min(leaving, weight + later[edge.state].least);
        }
        if (node.least <= node.tabulated) tabulate_suffixes(depth, state, node);
        nodes_[depth * row_ + state] = node;
      }
      for (int budget = 0; budget <= max_budget; ++budget)
        resumptions_[depth * budgets_ + budget] = budget >= leaving ? depth : resumption(depth + 1, budget);
      progress_.tick(16 * row_);
    }
  }

 private:
  // The tabulated suffixes beyond one edge that are not yet taken over.
  struct Source {
    uint32_t next;
    uint32_t last;
    int weight;
    uint64_t syndrome;
  };

  uint32_t suffix_count() const { return uint32_t(suffixes_.size()); }

  int final_weight(uint32_t start, uint32_t state) const {
    if (towards_ == Towards::kStart) return state == start ? 0 : kNever;
    return trellis_.may_end(start, state) ? int(trellis_.tail_weights[state]) : kNever;
  }

  // Takes over the suffixes of the node's successors, a whole weight at a time, while they fit.
  void tabulate_suffixes(uint32_t depth, uint32_t state, Node& node) {
    const DirectedStep& step = steps_[depth];
    sources_.resize(step.degree);
    for (uint32_t i = 0; i < step.degree; ++i) {
      const Edge edge = step.edge(state, i);
      const Node& later = nodes(depth + 1)[edge.state];
      sources_[i] = {later.first, later.last, step.weight(edge), column(depth) * edge.bit};
    }
    node.first = suffix_count();
    node.last = suffix_count();
    for (int weight = node.least; weight <= node.tabulated; ++weight) {
      for (Source& source : sources_)
        for (; source.next < source.last && source.weight + suffixes_[source.next].weight == weight; ++source.next)
          suffixes_.push_back({suffixes_[source.next].syndrome ^ source.syndrome, weight, 0});
      if (suffix_count() - node.first > suffixes_per_node_) {
        node.tabulated = weight - 1;
        suffixes_.resize(node.last);
      }
      node.last = suffix_count();
    }
  }

  // Every state gets as many edges as the one with the most. The spare ones lead to a state from which no path goes on.
  std::vector<Edge> edges_of(const BitStep& step) const {
    const bool forward = towards_ == Towards::kEnd;
    std::vector<std::vector<Edge>> lists(trellis_.width);
    size_t degree = 0;
    for (uint32_t state = 0; state < step.states; ++state)
      for (uint32_t bit = 0; bit < 2; ++bit) {
        const BitBranch branch = step.branch(state, bit);
        std::vector<Edge>& list = lists[forward ? state : branch.next];
        list.push_back({forward ? branch.next : state, branch.outputs, bit});
        degree = std::max(degree, list.size());
      }
    std::vector<Edge> edges;
    for (std::vector<Edge>& list : lists) {
      list.resize(degree, {trellis_.width, {}, 0});
      edges.insert(edges.end(), list.begin(), list.end());
    }
    return edges;
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const Towards towards_;
  Progress& progress_;
  const size_t row_;  // the states of a step, and the dead end
  const size_t suffixes_per_node_;
  std::vector<std::vector<Edge>> edges_;  // [rail]
  std::vector<DirectedStep> steps_;       // [depth]
  std::vector<Node> nodes_;               // [depth][state]
  std::vector<PartialPath> suffixes_;
  std::vector<Source> sources_;
  size_t budgets_ = 0;
  std::vector<uint32_t> resumptions_;  // [depth][budget]
};

}  // namespace gpudec::analysis

// The trellis as seen on the way to one end of the frame, with the lightest ways there from each node.
#pragma once

#include "analysis/checks.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

enum class Towards { kEnd, kStart };

// A way between a node and one end of the frame.
struct Half {
  uint64_t syndrome;
  int weight;
  uint32_t trail;  // names its ones, if they were traced
};

// A branch, in the direction of travel.
struct Edge {
  uint32_t state;
  OutputSet outputs;
  uint32_t bit;
};

// The edges of one step.
struct Hop {
  const Edge* edges;  // [state][fan]
  uint32_t fan;
  uint32_t position;  // of its input bit
  OutputSet sent;

  const Edge& edge(uint32_t state, uint32_t i) const { return edges[state * fan + i]; }
  int weight(const Edge& edge) const { return (edge.outputs & sent).size(); }
};

// `depth` counts the steps in the direction of travel.
class OneWayTrellis {
 public:
  static constexpr size_t kMaxStock = 32;  // of one node
  static constexpr size_t kMaxStockInAll = size_t(1) << 20;

  // A node's ways from the weight `least` to the weight `stocked` are all in the stock, lightest first.
  struct Outlook {
    int least;
    int stocked;
    uint32_t first;
    uint32_t last;
  };

  OneWayTrellis(const BitTrellis& trellis, const Checks& checks, Towards towards, Progress& progress)
      : trellis_(trellis),
        checks_(checks),
        towards_(towards),
        progress_(progress),
        row_(trellis.width + 1),
        stock_per_node_(std::min(kMaxStock, kMaxStockInAll / (row_ * trellis.steps))) {
    stock_.reserve(stock_per_node_ * row_ * trellis.steps + trellis.states);
    for (uint32_t rail = 0; rail < trellis.inputs; ++rail) edges_.push_back(edges_of(trellis.step[rail]));
    for (uint32_t depth = 0; depth < trellis.steps; ++depth) {
      const uint32_t position = towards == Towards::kEnd ? depth : trellis.steps - 1 - depth;
      const std::vector<Edge>& edges = edges_[position % trellis.inputs];
      hops_.push_back({edges.data(), uint32_t(edges.size() / trellis.width), position, trellis.step[position].sent});
    }
  }

  uint32_t steps() const { return trellis_.steps; }
  const Hop& hop(uint32_t depth) const { return hops_[depth]; }
  uint64_t column(uint32_t depth) const { return checks_.columns[hops_[depth].position]; }
  const Outlook* outlooks(uint32_t depth) const { return &outlooks_[depth * row_]; }
  int least(uint32_t depth, uint32_t state) const { return outlooks(depth)[state].least; }
  const Half* stock() const { return stock_.data(); }

  // The first depth from here on at which a way within this budget can leave state 0, or else the last depth.
  uint32_t waking(uint32_t depth, int budget) const { return waking_[depth * budgets_ + budget]; }

  // Prepares for the paths of one start state, and for ways that weigh up to `max_budget`.
  void aim(uint32_t start, int max_budget) {
    budgets_ = size_t(max_budget) + 1;
    outlooks_.assign((steps() + 1) * row_, {kNever, max_budget, 0, 0});
    waking_.assign((steps() + 1) * budgets_, steps());
    stock_.clear();
    for (uint32_t state = 0; state < trellis_.states; ++state) {
      const int weight = final_weight(start, state);
      if (weight == kNever) continue;
      outlooks_[steps() * row_ + state] = {weight, kNever, stock_size(), stock_size() + 1};
      stock_.push_back({0, weight, 0});
    }
    for (uint32_t depth = steps(); depth-- > 0;) {
      const Hop step = hops_[depth];
      const Outlook* later = outlooks(depth + 1);
      int leaving = kNever;
      for (uint32_t state = 0; state < trellis_.width; ++state) {
        Outlook outlook{kNever, max_budget, 0, 0};
        for (uint32_t i = 0; i < step.fan; ++i) {
          const Edge edge = step.edge(state, i);
          const int weight = step.weight(edge);
          outlook.least = std::min(outlook.least, weight + later[edge.state].least);
          outlook.stocked = std::min(outlook.stocked, weight + later[edge.state].stocked);
          if (state == 0 && (edge.state != 0 || edge.bit))
            leaving = std::min(leaving, weight + later[edge.state].least);
        }
        if (outlook.least <= outlook.stocked) fill_stock(depth, state, outlook);
        outlooks_[depth * row_ + state] = outlook;
      }
      for (int budget = 0; budget <= max_budget; ++budget)
        waking_[depth * budgets_ + budget] = budget >= leaving ? depth : waking(depth + 1, budget);
      progress_.tick(16 * row_);
    }
  }

 private:
  // What is left of the stock beyond one edge.
  struct Supply {
    uint32_t next;
    uint32_t last;
    int weight;
    uint64_t syndrome;
  };

  uint32_t stock_size() const { return uint32_t(stock_.size()); }

  int final_weight(uint32_t start, uint32_t state) const {
    if (towards_ == Towards::kStart) return state == start ? 0 : kNever;
    return trellis_.may_end(start, state) ? int(trellis_.tail_weights[state]) : kNever;
  }

  // Takes over the stock of the node's successors, a whole weight at a time, while there is room.
  void fill_stock(uint32_t depth, uint32_t state, Outlook& outlook) {
    const Hop& step = hops_[depth];
    supplies_.resize(step.fan);
    for (uint32_t i = 0; i < step.fan; ++i) {
      const Edge edge = step.edge(state, i);
      const Outlook& later = outlooks(depth + 1)[edge.state];
      supplies_[i] = {later.first, later.last, step.weight(edge), column(depth) * edge.bit};
    }
    outlook.first = stock_size();
    outlook.last = stock_size();
    for (int weight = outlook.least; weight <= outlook.stocked; ++weight) {
      for (Supply& supply : supplies_)
        for (; supply.next < supply.last && supply.weight + stock_[supply.next].weight == weight; ++supply.next)
          stock_.push_back({stock_[supply.next].syndrome ^ supply.syndrome, weight, 0});
      if (stock_size() - outlook.first > stock_per_node_) {
        outlook.stocked = weight - 1;
        stock_.resize(outlook.last);
      }
      outlook.last = stock_size();
    }
  }

  // Every state gets as many edges as the one with the most. The spare ones lead to a state from which no way goes on.
  std::vector<Edge> edges_of(const BitStep& step) const {
    const bool forward = towards_ == Towards::kEnd;
    std::vector<std::vector<Edge>> lists(trellis_.width);
    size_t fan = 0;
    for (uint32_t state = 0; state < step.states; ++state)
      for (uint32_t bit = 0; bit < 2; ++bit) {
        const BitBranch branch = step.branch(state, bit);
        std::vector<Edge>& list = lists[forward ? state : branch.next];
        list.push_back({forward ? branch.next : state, branch.outputs, bit});
        fan = std::max(fan, list.size());
      }
    std::vector<Edge> edges;
    for (std::vector<Edge>& list : lists) {
      list.resize(fan, {trellis_.width, {}, 0});
      edges.insert(edges.end(), list.begin(), list.end());
    }
    return edges;
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const Towards towards_;
  Progress& progress_;
  const size_t row_;  // the states of a step, and the dead end
  const size_t stock_per_node_;
  std::vector<std::vector<Edge>> edges_;  // [rail]
  std::vector<Hop> hops_;                 // [depth]
  std::vector<Outlook> outlooks_;         // [depth][state]
  std::vector<Half> stock_;
  std::vector<Supply> supplies_;
  size_t budgets_ = 0;
  std::vector<uint32_t> waking_;  // [depth][budget]
};

}  // namespace gpudec::analysis

// The low-weight partial paths from a node of the trellis to one end of the frame, with their syndromes.
//
// A breadth-first search, pruned by each node's least weight to the end. That bound is exact, so every prefix that is
// kept leads to a partial path, and none within the budget is lost. Its plain twin is the depth-first PathWalker, which
// would mispredict a branch at every fork. Once a prefix has little budget left, its suffixes come from a table.
#pragma once

#include "analysis/spectra/directed_trellis.hpp"

namespace gpudec::analysis {

class PartialPathSearch {
 public:
  static constexpr uint32_t kNoLink = 0;

  PartialPathSearch(const DirectedTrellis& trellis, Progress& progress)
      : trellis_(trellis), progress_(progress), deferred_(trellis.steps() + 1) {}

  // From now on, remembers the ones of each partial path or does not. Earlier links lose their meaning.
  void trace(bool traced) {
    traced_ = traced;
    links_.assign(1, {});
  }

  // The link that has a 1 at `position`, beside those of `link`.
  uint32_t with_one(uint32_t link, uint32_t position) {
    if (!traced_) return kNoLink;
    links_.push_back({position, link});
    return uint32_t(links_.size() - 1);
  }

  void append_ones(uint32_t link, Ones& ones) const {
    for (; link != kNoLink; link = links_[link].rest) ones.push_back(links_[link].position);
  }

  // Appends `prefix` continued by each path from this node that weighs from `least_weight` to `most_weight`.
  void extend(uint32_t depth, uint32_t state, PartialPath prefix, int least_weight, int most_weight,
              std::vector<PartialPath>& paths) {
    if (most_weight < trellis_.least(depth, state)) return;
    const auto finish = [&](const Prefix& open, const DirectedTrellis::Node& node) {
      const int spent = most_weight - open.budget;
      const PartialPath* last = trellis_.suffixes() + node.last;
      const PartialPath* rest = trellis_.suffixes() + node.first;
      while (rest != last && spent + rest->weight < least_weight) ++rest;
      for (; rest != last && rest->weight <= open.budget; ++rest) {
        PartialPath& path = paths.emplace_back();
        path.syndrome = open.syndrome ^ rest->syndrome;
        path.weight = prefix.weight + spent + rest->weight;
        path.link = open.link;
      }
    };
    reserve(paused_, 1);
    paused_[0] = {prefix.syndrome, state, most_weight, prefix.link};
    Counts counts{0, 1};
    for (size_t deferred = 0;; ++depth) {
      for (size_t i = 0; i < counts.paused; ++i) {
        const Prefix& open = paused_[i];
        const DirectedTrellis::Node& node = trellis_.nodes(depth)[open.state];
        if (depth == trellis_.steps() || (!traced_ && open.budget <= node.tabulated)) {
          finish(open, node);
          continue;
        }
        // In state 0 a prefix is deferred until a branch away from it is within its budget.
        const uint32_t resumption = open.state == 0 ? trellis_.resumption(depth, open.budget) : depth;
        if (resumption == trellis_.steps()) {
          finish(open, trellis_.nodes(resumption)[0]);
          continue;
        }
        deferred_[resumption].push_back(open);
        ++deferred;
      }
      if (depth == trellis_.steps() || counts.moving + deferred == 0) break;
      const size_t moving = resume(depth, counts.moving);
      deferred -= moving - counts.moving;
      counts = traced_ ? advance<true>(depth, moving) : advance<false>(depth, moving);
    }
    for (size_t i = 0; i < counts.moving; ++i) finish(prefixes_[i], trellis_.nodes(depth)[prefixes_[i].state]);
  }

 private:
  // A partial path that is still being extended.
  struct Prefix {
    uint64_t syndrome;
    uint32_t state;
    int budget;
    uint32_t link;
  };

  struct Link {
    uint32_t position;
    uint32_t rest;
  };

  struct Counts {
    size_t moving;
    size_t paused;  // in state 0, or ready for the table of suffixes
  };

  static void reserve(std::vector<Prefix>& prefixes, size_t count) {
    if (prefixes.size() < count) prefixes.resize(count + count / 4);
  }

  // Returns how many prefixes now move. A long frame has many deferred lists, so large ones give their memory back.
  size_t resume(uint32_t depth, size_t moving) {
    constexpr size_t kKeptCapacity = 256;  // a few pages: a judgement that affects only speed
    std::vector<Prefix>& resumed = deferred_[depth];
    reserve(prefixes_, moving + resumed.size());
    for (const Prefix& open : resumed) prefixes_[moving++] = open;
    resumed.clear();
    if (resumed.capacity() > kKeptCapacity) resumed.shrink_to_fit();
    return moving;
  }

  // Takes the first `count` prefixes over one step. Each child is written down, and kept by counting it.
  template <bool Traced>
  Counts advance(uint32_t depth, size_t count) {
    if (count == 0) return {0, 0};
    const DirectedStep step = trellis_.step(depth);
    const uint64_t column = trellis_.column(depth);
    const DirectedTrellis::Node* later = trellis_.nodes(depth + 1);
    reserve(children_, count * step.degree);
    reserve(paused_, count * step.degree);
    const Prefix* prefixes = prefixes_.data();
    Prefix* moving = children_.data();
    Prefix* paused = paused_.data();
    for (size_t i = 0; i < count; ++i) {
      const Prefix open = prefixes[i];
      for (uint32_t j = 0; j < step.degree; ++j) {
        const Edge edge = step.edge(open.state, j);
        const int budget = open.budget - step.weight(edge);
        const bool kept = budget >= later[edge.state].least;
        const bool pauses = (edge.state == 0) | (!Traced && budget <= later[edge.state].tabulated);
        const uint32_t link = Traced && kept && edge.bit ? with_one(open.link, step.position) : open.link;
        *(pauses ? paused : moving) = {open.syndrome ^ column * edge.bit, edge.state, budget, link};
        moving += kept & !pauses;
        paused += kept & pauses;
      }
    }
    prefixes_.swap(children_);
    progress_.tick(16 * count);
    return {size_t(moving - prefixes_.data()), size_t(paused - paused_.data())};
  }

  const DirectedTrellis& trellis_;
  Progress& progress_;
  std::vector<std::vector<Prefix>> deferred_;  // [the depth at which they resume]
  std::vector<Prefix> prefixes_;
  std::vector<Prefix> children_;
  std::vector<Prefix> paused_;
  bool traced_ = false;
  std::vector<Link> links_;
};

}  // namespace gpudec::analysis

// Depth-first search of the partial paths between a node and the edge of its half of the trellis, up to a given excess
// over the metric of the node's survivor.
//
// It stores no paths. It takes the branches of each fork by rising tag, so paths come in the order of their tags, read
// from the end of the frame. That order settles every tie, whatever the metrics.
#pragma once

#include "cpu/list/subtrellis.hpp"
#include "cpu/small_set.hpp"

namespace gpudec {

// A path through one half of the trellis.
struct PartialPath {
  PathMetric metric;
  uint64_t syndrome;
  uint32_t edge;
};

template <class Metric>
class DepthFirstSearch {
 public:
  // The half has the sections from `first` up to `end`.
  DepthFirstSearch(const Subtrellis<Metric>& sub, const Section* first, const Section* end)
      : sub_(sub), first_(first), end_(end), choices_(end - first + 1), turns_(end - first + 1) {}

  // Calls visit(path) until that returns false, and returns whether it never did. Metrics count from the survivor's.
  template <class Visit>
  bool walk(uint32_t top, PathMetric budget, Visit&& visit) {
    const Node<Metric>* const nodes = sub_.nodes.data();
    const Fork<Metric>* const forks = sub_.forks.data();
    Turn* const turns = turns_.data();
    Choice* const sentinel = choices_.data();
    Choice* choice = sentinel;
    const Node<Metric>* node = nodes + top;
    PathMetric slack = budget;
    uint64_t syndrome = 0;
    top_ = top;
    for (uint32_t depth = 0;;) {
      const Metric within = Metric(std::min<PathMetric>(slack, kNoBranch<Metric> - 1));
      syndrome ^= node->syndrome;
      if (node->least <= within) {
        const Fork<Metric>* fork = forks + node->fork;
        while (fork->least > within) fork = forks + fork->better;
        *++choice = {fork, slack, syndrome ^ fork->syndrome, tags_within(*fork, within), depth};
      } else {
        depth_ = depth;
        if (!visit(PartialPath{budget - slack, syndrome, node->edge})) return false;
        if (choice == sentinel) return true;
      }
      const Fork<Metric>& fork = *choice->fork;
      const int tag = choice->tags.take_lowest();
      turns[choice->depth] = {&fork, tag};
      depth = choice->depth + 1;
      slack = choice->slack - fork.extra[tag];
      syndrome = choice->syndrome ^ fork.syndromes[fork.inputs[tag]];
      node = nodes + fork.next[tag];
      choice -= choice->tags.empty();
    }
  }

  // Sets the input bits of the path that is being visited. `words` has one word to spare.
  void write_inputs(uint32_t* words) const {
    const Turn* turn = turns_.data();
    uint32_t id = top_;
    for (const Section* section = end_; section-- != first_;) {
      uint64_t bits = sub_.nodes.data()[id].inputs;
      if (turn != turns_.data() + depth_ && turn->fork->node == id) {
        bits = turn->fork->inputs[turn->tag];
        id = turn->fork->next[turn->tag];
        turn++;
      } else {
        id = sub_.nodes.data()[id].next;
      }
      bits <<= section->first_input % 32;
      words[section->first_input / 32] |= low_half(bits);
      words[section->first_input / 32 + 1] |= high_half(bits);
    }
  }

 private:
  // A fork at which some branches within the limit are still to be taken.
  struct Choice {
    const Fork<Metric>* fork;
    PathMetric slack;
    uint64_t syndrome;  // from the top down to the fork
    SmallSet tags;
    uint32_t depth;
  };

  struct Turn {
    const Fork<Metric>* fork;
    int tag;
  };

  static SmallSet tags_within(const Fork<Metric>& fork, Metric within) {
    typedef Metric Four __attribute__((vector_size(4 * sizeof(Metric))));
    Four low;
    Four high;
    std::memcpy(&low, fork.extra, sizeof low);
    std::memcpy(&high, fork.extra + 4, sizeof high);
    const Four bits = ((low <= within) & Four{1, 2, 4, 8}) | ((high <= within) & Four{16, 32, 64, 128});
    return SmallSet(bits[0] | bits[1] | bits[2] | bits[3]);
  }

  const Subtrellis<Metric>& sub_;
  const Section* const first_;
  const Section* const end_;
  std::vector<Choice> choices_;
  std::vector<Turn> turns_;
  uint32_t top_ = 0;
  uint32_t depth_ = 0;
};

}  // namespace gpudec

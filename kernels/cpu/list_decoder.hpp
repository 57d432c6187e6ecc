// The tree-trellis serial list Viterbi decoder: the paths of a frame in order of cost.
//
// A path is an earlier path, followed back from the end, then one detour, then the survivor from there to the start.
// Taking a path from the heap adds just two: its parent with the next dearer detour, and itself with its own
// cheapest. A detour changes the syndrome by a fixed amount, so no path is traced in order to be tested.
#pragma once

#include "cpu/survivor_tree.hpp"

namespace gpudec {

template <class Metric>
class ListDecoder {
  using Tree = SurvivorTree<Metric>;
  using Key = typename Tree::Key;
  using Unsigned = std::make_unsigned_t<Metric>;

 public:
  explicit ListDecoder(const DecoderTables& tables)
      : tables_(tables),
        tree_(tables),
        target_(tables.code.check_target[0] | uint64_t(tables.code.check_target[1]) << 32) {}

  void set_frame(const Metric* llr, int stride) { tree_.set_frame(llr, stride); }

  // Starts a list. `end_costs` are those of the best paths into the end states. With `multi`, end state s stands for
  // the trellis that starts in s, and its cost is only a lower bound: that trellis is built once the list gets there.
  void start(TrellisSource<Metric>& source, const MetricView<Metric>& end_costs, bool multi) {
    source_ = &source, multi_ = multi, offset_ = end_costs.offset;
    clear();
    tree_.set_source(source);
    for (int state = 0; state < tables_.states(); state++)
      heap_.push(entry(end_costs[state], state, multi ? kBound : kNone));
  }

  // Ends a list, and gives back the memory of a long one.
  void clear() { tree_.clear(), heap_.clear(), paths_.clear(), detours_.clear(); }

  // Moves to the next path, if there is one.
  bool advance() {
    while (!heap_.empty()) {
      const Int128 top = heap_.top();
      const int64_t cost = int64_t(top >> 64);
      const uint32_t choice = uint32_t(top >> 32), parent = uint32_t(top);
      if (parent == kBound) {
        const MetricView<Metric> metrics = source_->view(choice);
        const Metric end = metrics[tables_.forward.sections.back().out_row + choice] & ~7;
        heap_.replace_top(entry(Metric(Unsigned(end) + metrics.offset - offset_), choice, kNone));
        continue;
      }
      const bool is_root = parent == kNone;
      const uint32_t tail =
          is_root ? tree_.reach(multi_ ? choice : 0, tables_.forward.sections.size(), choice) : follow(choice);
      const uint32_t end = is_root ? choice : paths_[parent].end;
      origin_ = tree_[tail].origin;
      // Barred start states have a huge cost, so such a path and its dearer siblings come after all real ones.
      if (multi_ ? origin_ != end : !tables_.code.tail_biting && origin_ != 0) {
        heap_.pop();
        continue;
      }
      const uint64_t syndrome = is_root ? tree_[tail].syndrome : paths_[parent].syndrome ^ detours_[choice].flip;
      paths_.push() = {syndrome, parent, is_root ? tail : choice, end};

      const uint32_t sibling = is_root ? kNone : next_detour(choice);
      if (sibling == kNone) heap_.pop();
      else heap_.replace_top(entry(cost - extra_cost(choice) + extra_cost(sibling), sibling, parent));
      const uint32_t child = first_detour(tail);
      if (child != kNone) heap_.push(entry(cost + extra_cost(child), child, current()));
      return true;
    }
    return false;
  }

  uint32_t current() const { return paths_.size() - 1; }
  bool terminates() const { return !tables_.code.tail_biting || origin_ == paths_[current()].end; }
  bool passes_crc() const { return paths_[current()].syndrome == target_; }
  size_t bytes() const { return heap_.bytes() + paths_.bytes() + detours_.bytes() + tree_.bytes(); }

  // The encoder's input bits along any path listed so far.
  void trace(uint32_t path, std::vector<uint32_t>& words) const {
    words.assign(tables_.code.words() + 1, 0);
    const auto write = [&](const typename Tree::Node& node, int tag) {
      const int first = tables_.forward.sections[node.section - 1].first_input;
      const uint64_t bits = uint64_t(tree_.branch(node, tag) >> 16) << first % 32;
      words[first / 32] |= uint32_t(bits), words[first / 32 + 1] |= uint32_t(bits >> 32);
    };
    // The last detour taken is the earliest in time, so the pieces come from the start of the frame onwards.
    for (uint32_t written = 0;; path = paths_[path].parent) {
      const Path& piece = paths_[path];
      uint32_t id = piece.parent == kNone ? piece.choice : detours_[piece.choice].tail;
      for (; tree_[id].section > written; id = tree_[id].previous) write(tree_[id], tree_[id].tag);
      if (piece.parent == kNone) return;
      const Key key = detours_[piece.choice].key;
      write(tree_[uint32_t(key)], tag_of(key));
      written = tree_[uint32_t(key)].section;
    }
  }

 private:
  static constexpr uint32_t kBound = kNone - 1, kUnknown = kNone - 1;

  // One in the sorted chain of the detours from the survivor into `owner`. All paths that share it share the chain.
  struct Detour {
    Key key;
    uint64_t flip;  // of the syndrome
    uint32_t owner, next, tail;
  };

  struct Path {
    uint64_t syndrome;
    uint32_t parent;
    uint32_t choice;  // its detour, or without a parent its end node
    uint32_t end;
  };

  static Int128 entry(int64_t cost, uint32_t choice, uint32_t parent) {
    return Int128(cost) * (Int128(1) << 64) | (uint64_t(choice) << 32 | parent);
  }
  static int tag_of(Key key) { return int(key >> 32 & 7); }
  int64_t extra_cost(uint32_t detour) const { return int64_t(detours_[detour].key >> 32) & ~7; }

  uint32_t add_detour(uint32_t owner, Key key) {
    if (key >= Tree::kNoDetour) return kNone;
    detours_.push() = {key, 0, owner, kUnknown, kUnknown};
    return detours_.size() - 1;
  }

  uint32_t first_detour(uint32_t node) {
    if (tree_[node].first_detour == kNone) tree_[node].first_detour = add_detour(node, tree_[node].path_best);
    return tree_[node].first_detour;
  }

  uint32_t next_detour(uint32_t id) {
    if (detours_[id].next == kUnknown) {
      const uint32_t next = add_detour(detours_[id].owner, tree_.next_detour(detours_[id].owner, detours_[id].key));
      detours_[id].next = next;
    }
    return detours_[id].next;
  }

  // The node where a detour rejoins the survivors.
  uint32_t follow(uint32_t id) {
    Detour& detour = detours_[id];
    if (detour.tail == kUnknown) {
      const auto& node = tree_[uint32_t(detour.key)];
      const int tag = tag_of(detour.key);
      detour.flip = node.syndrome ^ tree_.branch_syndrome(node, tag);
      detour.tail = tree_.reach(node.trellis, node.section - 1, tree_.branch(node, tag) & 0xFFFF);
      detour.flip ^= tree_[detour.tail].syndrome;
    }
    return detour.tail;
  }

  const DecoderTables& tables_;
  Tree tree_;
  const uint64_t target_;
  TrellisSource<Metric>* source_ = nullptr;
  bool multi_ = false;
  Unsigned offset_ = 0;
  uint32_t origin_ = 0;
  MinHeap heap_;  // of (cost, detour or end state, parent path)
  Arena<Path> paths_;
  Arena<Detour> detours_;
};

}  // namespace gpudec

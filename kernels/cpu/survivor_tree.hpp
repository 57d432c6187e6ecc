// The part of a frame's survivor paths that the list decoder has seen, with the detours that leave them.
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "cpu/buffers.hpp"
#include "cpu/min_heap.hpp"
#include "cpu/tables.hpp"

namespace gpudec {

constexpr uint32_t kNone = ~0u;

// One lane of a pass that kept all its rows. `offset` is what the pass subtracted on the way, modulo 2^bits.
template <class Metric>
struct MetricView {
  const Metric* rows;
  int stride;
  std::make_unsigned_t<Metric> offset;

  Metric operator[](size_t index) const { return rows[index * stride]; }
};

// Gives the trellis of a start state. With a single trellis, the start state is ignored.
template <class Metric>
struct TrellisSource {
  virtual ~TrellisSource() = default;
  virtual MetricView<Metric> view(uint32_t start) = 0;
};

template <class Metric>
class SurvivorTree {
  using Extra = std::make_unsigned_t<Metric>;

 public:
  // A detour is a branch that lost at a node. Its key is (extra cost + tag, node), so keys differ and sort by cost.
  using Key = std::conditional_t<sizeof(Metric) == 4, int64_t, Int128>;
  static constexpr Extra kHighest = ~Extra(0) >> 1;
  static constexpr Key kNoDetour = Key(kHighest) << 32;

  struct Node {
    Key own_best, path_best;  // the cheapest detour here, and between the start and here
    uint64_t syndrome;        // of the survivor up to here
    uint32_t place, slot, previous, section;
    uint32_t first_detour;  // the list decoder's
    uint16_t trellis, state, origin, tag;
  };

  explicit SurvivorTree(const DecoderTables& tables) : sections_(tables.forward.sections) {
    int label_bits = 0, input_bits = 0;
    for (const SectionKind& kind : tables.forward.kinds)
      label_bits = std::max(label_bits, kind.label_bits), input_bits = std::max(input_bits, kind.input_bits);
    nibbles_ = (label_bits + 3) / 4, input_bits_ = input_bits;
    costs_.resize(sections_.size() * nibbles_ * 16);
    syndromes_.resize(sections_.size() << input_bits);
    const uint32_t *low = tables.code.check_columns, *high = low + tables.code.input_bits();
    for (size_t t = 0; t < sections_.size(); t++)
      fill_sums(&syndromes_[t << input_bits], sections_[t].kind->input_bits, [&](uint64_t sum, int bit) {
        return sum ^ low[sections_[t].first_input + bit] ^ uint64_t(high[sections_[t].first_input + bit]) << 32;
      });
  }

  void set_frame(const Metric* llr, int stride) {
    for (size_t t = 0; t < sections_.size(); t++)
      for (int nibble = 0; nibble < nibbles_; nibble++) {
        Metric y[4] = {}, *table = &costs_[(t * nibbles_ + nibble) * 16];
        for (int i = 0; i < 4 && 4 * nibble + i < sections_[t].kind->label_bits; i++)
          y[i] = llr[size_t(sections_[t].positions[4 * nibble + i]) * stride];
        const Metric low[4] = {0, y[0], y[1], y[0] + y[1]}, high[4] = {0, y[2], y[3], y[2] + y[3]};
        for (int i = 0; i < 4; i++)
          for (int j = 0; j < 4; j++) table[4 * i + j] = high[i] + low[j];
      }
  }

  void set_source(TrellisSource<Metric>& source) { source_ = &source; }

  void clear() {
    if (slots_.size() == kFirstSlots) {
      for (size_t id = 0; id < nodes_.size(); id++) slots_[nodes_[id].slot] = kNone;
    } else {
      slots_ = std::vector<uint32_t>(kFirstSlots, kNone);
    }
    nodes_.clear();
  }

  Node& operator[](uint32_t node) const { return nodes_[node]; }
  size_t bytes() const { return nodes_.bytes() + slots_.size() * sizeof(uint32_t); }

  uint32_t branch(const Node& node, int tag) const { return kind_of(node).branch(node.state, tag).packed; }
  uint64_t branch_syndrome(const Node& node, int tag) const {
    return syndromes_[size_t(node.section - 1) << input_bits_ | branch(node, tag) >> 16];
  }

  // The node of a state after `section` sections. Its survivor is traced back until it joins a known one.
  uint32_t reach(uint32_t trellis, uint32_t section, uint32_t state) {
    if (2 * (nodes_.size() + section + 1) > slots_.size()) grow(nodes_.size() + section + 1);
    const uint32_t first_new = nodes_.size();
    uint32_t known = kNone;
    MetricView<Metric> metrics{};
    for (;; section--) {
      const uint32_t place = (section ? sections_[section - 1].out_row : 0) + state;
      uint32_t& slot = find(trellis, place);
      if ((known = slot) != kNone) break;
      if (!metrics.rows) metrics = source_->view(trellis);
      slot = nodes_.size();
      Node& node = nodes_.push();
      node.slot = &slot - slots_.data(), node.place = place, node.section = section, node.trellis = trellis,
      node.state = state;
      node.first_detour = kNone, node.own_best = kNoDetour;
      if (section == 0) break;
      node.tag = metrics[place] & 7;
      node.own_best = detour_above(node, slot, node.tag, metrics);
      state = branch(node, node.tag) & 0xFFFF;
    }
    for (uint32_t id = nodes_.size(); id-- > first_new; known = id) {
      Node& node = nodes_[id];
      node.previous = known;
      if (known == kNone) {
        node.origin = node.state, node.syndrome = 0, node.path_best = kNoDetour;
      } else {
        const Node& before = nodes_[known];
        node.origin = before.origin;
        node.syndrome = before.syndrome ^ branch_syndrome(node, node.tag);
        node.path_best = std::min(node.own_best, before.path_best);
      }
    }
    return known;
  }

  // The cheapest detour after `taken` from the survivor that ends in `id`.
  Key next_detour(uint32_t id, Key taken) const {
    Key best = kNoDetour;
    for (; nodes_[id].path_best <= taken; id = nodes_[id].previous) {
      const Node& node = nodes_[id];
      const Extra floor = Extra(taken >> 32) - (id > uint32_t(taken));
      best = std::min(
          best, node.own_best > taken ? node.own_best : detour_above(node, id, floor, source_->view(node.trellis)));
    }
    return std::min(best, nodes_[id].path_best);
  }

 private:
  const SectionKind& kind_of(const Node& node) const { return *sections_[node.section - 1].kind; }

  template <class T, class Add>
  static void fill_sums(T* table, int bits, Add add) {
    table[0] = 0;
    for (int bit = 0; bit < bits; bit++)
      for (int i = 0; i < 1 << bit; i++) table[i | 1 << bit] = add(table[i], bit);
  }

  // The cheapest detour at a node that costs more than `floor`, which may be the tag of the survivor itself.
  Key detour_above(const Node& node, uint32_t id, Extra floor, const MetricView<Metric>& metrics) const {
    const Section& section = sections_[node.section - 1];
    const Branch* branches = section.kind->branches + node.state * 8;
    const uint32_t* labels = section.kind->labels + node.state * 8;
    const Metric* costs = &costs_[size_t(node.section - 1) * nibbles_ * 16];
    const size_t stride = metrics.stride;
    const Metric* row = metrics.rows + section.in_row * stride;
    // Less `base`, whatever is at or below the floor wraps round to a huge number.
    const Extra base = Extra(metrics[node.place] & ~7) + Extra(row[0] & ~7) + floor + 1;
    Extra best = kHighest;
    const auto scan = [&](int count, int nibbles) __attribute__((always_inline)) {
      for (int tag = 0; tag < count; tag++) {
        Extra cost = Extra(row[branches[tag].previous() * stride] & ~7) + tag - base;
        for (int i = 0; i < nibbles; i++) cost += costs[16 * i + (labels[tag] >> 4 * i & 15)];
        best = std::min(best, cost);
      }
    };
    if (section.kind->tag_bits == 3 && nibbles_ == 1) scan(8, 1);
    else if (section.kind->tag_bits == 3 && nibbles_ == 2) scan(8, 2);
    else scan(1 << section.kind->tag_bits, nibbles_);
    return best == kHighest ? kNoDetour : Key(best + floor + 1) << 32 | id;
  }

  uint32_t& find(uint32_t trellis, uint32_t place) {
    const size_t mask = slots_.size() - 1;
    // Within one small trellis nothing collides.
    for (size_t i = place + (trellis * 0x9E3779B1u >> 6) + (place >> 14) * 0x9E3779B1u;; i += 0x9E37) {
      uint32_t& slot = slots_[i & mask];
      if (slot == kNone || (nodes_[slot].place == place && nodes_[slot].trellis == trellis)) return slot;
    }
  }

  void grow(size_t nodes) {
    size_t size = slots_.size();
    while (size < 4 * nodes) size *= 2;
    slots_.assign(size, kNone);
    for (uint32_t id = 0; id < nodes_.size(); id++) {
      uint32_t& slot = find(nodes_[id].trellis, nodes_[id].place);
      slot = id, nodes_[id].slot = &slot - slots_.data();
    }
  }

  const std::vector<Section>& sections_;
  static constexpr size_t kFirstSlots = 1 << 14;
  int nibbles_, input_bits_;
  std::vector<Metric> costs_;        // [section][nibble of the label][its value]
  std::vector<uint64_t> syndromes_;  // [section][input bits]
  TrellisSource<Metric>* source_ = nullptr;
  Arena<Node> nodes_;
  std::vector<uint32_t> slots_;  // an open hash table of nodes
};

}  // namespace gpudec

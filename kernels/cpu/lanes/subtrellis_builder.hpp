// Builds a subtrellis row by row from the end. The nodes of a row do not wait for each other, and the loop that scores
// them has no branch and no store whose place it must work out, so their loads overlap.

template <class Metric>
class SubtrellisBuilder {
  using Unsigned = std::make_unsigned_t<Metric>;
  static constexpr int kLanes = kLanesOf<Metric>;
  typedef Metric Eight __attribute__((vector_size(kBranches * sizeof(Metric))));
  typedef Unsigned EightSums __attribute__((vector_size(kBranches * sizeof(Metric))));
  typedef uint32_t Labels __attribute__((vector_size(kBranches * sizeof(uint32_t))));

 public:
  explicit SubtrellisBuilder(const DecoderTables& tables) : tables_(tables), middle_(middle_section(tables)) {
    for (const SectionKind& kind : tables.forward.kinds) {
      std::vector<FanIn>& fans = fans_.emplace_back(kind.out_states);
      for (size_t i = 0; i < kBranches * fans.size(); i++) {
        FanIn& fan = fans[i / kBranches];
        fan.previous[i % kBranches] = kind.branches[i].previous();
        fan.inputs[i % kBranches] = uint8_t(kind.branches[i].inputs());
        fan.offsets[i % kBranches] = kind.branches[i].previous() * kLanes;
        fan.labels[i % kBranches] = kind.labels[i];
      }
    }
  }

  // False if it gave up, at more than `most_forks`.
  bool build(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, int64_t most_forks) {
    slots_.resize(std::max(slots_.size(), tables_.forward.widest * sub.trellises.size()));
    sub.nodes.clear();
    sub.forks.clear();
    row_.clear();
    for (const ActiveNode& end : sub.ends) row_.push(end);
    size_t backward_nodes = 0;
    size_t backward_forks = 0;
    for (size_t t = tables_.forward.sections.size(); t-- > 0 && int64_t(sub.forks.size()) <= most_forks;) {
      const SectionKind& kind = *tables_.forward.sections[t].kind;
      const bool neighbours = kind.shape == Shape::shift && 1 << kind.tag_bits == kBranches;
      if (values.nibbles() == 1) score_row<1, false>(sub, values, t);
      else if (values.nibbles() == 2 && neighbours) score_row<2, true>(sub, values, t);
      else score_row<0, false>(sub, values, t);
      number_next_row(sub, values, t);
      if (t != middle_) continue;
      backward_nodes = sub.nodes.size();
      backward_forks = sub.forks.size();
      sub.middle_states.resize(row_.size());
      for (uint32_t i = 0; i < row_.size(); i++) {
        sub.middle_states[i] = row_.data()[i].state;
        add_edge(sub, i);
      }
      sub.first_middle = sub.nodes.size();
    }
    const size_t forward_nodes = sub.nodes.size();
    for (const ActiveNode& start : row_) add_edge(sub, start.state);
    if (int64_t(sub.forks.size()) > most_forks) return false;
    link(sub, sub.first_middle, forward_nodes, backward_forks, sub.forks.size());
    link(sub, 0, backward_nodes, 0, backward_forks);
    return true;
  }

 private:
  // The branches into a state, by tag.
  struct FanIn {
    uint32_t labels[kBranches];
    uint32_t offsets[kBranches];  // where in its row the branch comes from
    uint16_t previous[kBranches];
    uint8_t inputs[kBranches];
  };

  // The metric of each branch into a node, less the survivor's.
  struct Extras {
    Metric of[kBranches];
  };

  // Gathers the nodes of the next row. Slots are numbered on from row to row, so they never need clearing.
  struct NextRow {
    ActiveNode* nodes;
    int64_t* slots;
    size_t widest;
    int64_t first_slot;
    int64_t size = 0;

    // Returns the node's place in the row. It keeps the most slack that any path brings.
    GPUDEC_INLINE uint32_t reach(const ActiveNode& node) {
      int64_t& slot = slots[node.trellis * widest + node.state];
      if (const int64_t known = slot - first_slot; known >= 0) {
        nodes[known].slack = std::max(nodes[known].slack, node.slack);
        return uint32_t(known);
      }
      slot = first_slot + size;
      nodes[size] = node;
      return uint32_t(size++);
    }
  };

  // Up to here, stepping through a survivor's forks is quicker than finding the next better one for each. A
  // judgement that affects only the speed.
  static constexpr size_t kFewSections = 64;

  static void add_edge(Subtrellis<Metric>& sub, uint32_t edge) {
    sub.nodes.push({0, kNoBranch<Metric>, kNoFork, edge, 0, 0});
  }

  const FanIn* fans_of(size_t t) const {
    return fans_[tables_.forward.sections[t].kind - tables_.forward.kinds.data()].data();
  }

  // Makes the nodes of `row_`, and finds their detours within the limit. For now, a node has its survivor's tag in
  // `edge`, and the state that this comes from in `next`.
  template <int Nibbles, bool Neighbours>
  __attribute__((noinline)) void score_row(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, size_t t) {
    const Section& section = tables_.forward.sections[t];
    const FanIn* const fans = fans_of(t);
    const int nibbles = Nibbles ? Nibbles : values.nibbles();
    const Metric* const branch_metrics = values.metrics(t);
    const uint64_t* const syndromes = values.syndromes(t);
    const size_t in_row = size_t(section.in_row) * kLanes;
    const size_t row_length = size_t(section.out_row) * kLanes - in_row;
    const PathMetric largest = sub.largest - 1;
    const uint32_t real_tags = (1u << (1 << section.kind->tag_bits)) - 1;
    const MetricView<Metric>* const trellises = sub.trellises.data();
    const ActiveNode* const row = row_.data();
    const size_t count = row_.size();
    Node<Metric>* const nodes = sub.nodes.extend(count);
    Extras* const extras = extras_.space_for(count);
    uint8_t* const detours = detours_.space_for(count);
    for (size_t i = 0; i < count; i++) {
      const FanIn& fan = fans[row[i].state];
      const Metric* const in = trellises[row[i].trellis].rows + in_row;
      const Metric tagged = in[row_length + size_t(row[i].state) * kLanes];
      const uint32_t survivor = tag_of(tagged);
      const uint32_t inputs = fan.inputs[survivor];
      nodes[i] = {syndromes[inputs], kNoBranch<Metric>, kNoFork, survivor, fan.previous[survivor], inputs};

      Eight before{};
      GPUDEC_UNROLL
      for (int tag = 0; tag < kBranches; tag++)
        before[tag] = Neighbours ? (in + fan.offsets[0])[tag * kLanes] : in[fan.offsets[tag]];
      Labels labels;
      std::memcpy(&labels, fan.labels, sizeof labels);
      const Unsigned bias = untagged(in[0]);  // which the pass took off
      EightSums extra = (EightSums)untagged(before) - (Unsigned(untagged(tagged)) + bias);
      for (int nibble = 0; nibble < nibbles; nibble++)
        extra += (EightSums)look_up(branch_metrics + Nibble::kValues * nibble, labels >> (Nibble::kBits * nibble));
      const uint32_t too_large = tags_where((Eight)extra > Metric(std::min(row[i].slack, largest)));
      detours[i] = uint8_t(real_tags & ~too_large & ~(1u << survivor));
      std::memcpy(&extras[i], &extra, sizeof extra);
    }
  }

  // Numbers the nodes that the row's survivors and detours lead to, and makes them the row.
  void number_next_row(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, size_t t) {
    const FanIn* const fans = fans_of(t);
    const ActiveNode* const row = row_.data();
    const uint8_t* const detours = detours_.data();
    const uint32_t count = row_.size();
    const uint32_t first_next = sub.nodes.size();
    Node<Metric>* const nodes = sub.nodes.end() - count;
    ActiveNode* const next_nodes = next_row_.space_for(std::min<size_t>(kBranches * count, slots_.size()));
    NextRow next{next_nodes, slots_.data(), size_t(tables_.forward.widest), first_slot_};
    uint32_t* const forking = forking_.space_for(count + 1);
    size_t forks = 0;
    for (uint32_t i = 0; i < count; i++) {
      nodes[i].next = first_next + next.reach({row[i].slack, row[i].trellis, nodes[i].next});
      forking[forks] = i;
      forks += detours[i] != 0;
    }
    forking_.resize(forks);

    Fork<Metric>* fork = sub.forks.extend(forks);
    for (const uint32_t i : forking_) {
      const uint32_t survivor = nodes[i].edge;
      const FanIn& fan = fans[row[i].state];
      fork->syndromes = values.syndromes(t);
      fork->node = first_next - count + i;
      std::memcpy(fork->inputs, fan.inputs, sizeof fan.inputs);
      std::fill_n(fork->extra, kBranches, kNoBranch<Metric>);
      fork->extra[survivor] = 0;
      fork->next[survivor] = nodes[i].next;
      Metric least = kNoBranch<Metric>;
      for (SmallSet tags(detours[i]); !tags.empty();) {
        const int tag = tags.take_lowest();
        const Metric extra = extras_.data()[i].of[tag];
        fork->extra[tag] = extra;
        fork->next[tag] = first_next + next.reach({row[i].slack - extra, row[i].trellis, fan.previous[tag]});
        least = std::min(least, extra);
      }
      fork->least = least;
      nodes[i].least = least;
      nodes[i].fork = fork - sub.forks.data();
      fork++;
    }
    first_slot_ += next.size;
    next_row_.resize(next.size);
    row_.swap(next_row_);
  }

  // table[the lowest nibble of each label]
  static GPUDEC_INLINE Eight look_up(const Metric* table, const Labels& labels) {
#if defined(GPUDEC_TARGET) && !defined(__clang__)
    if constexpr (sizeof(Eight) == sizeof(Labels)) {
      Eight low;
      Eight high;
      std::memcpy(&low, table, sizeof low);
      std::memcpy(&high, table + kBranches, sizeof high);
      return __builtin_shuffle(low, high, labels);
    }
#endif
    Eight values{};
    for (int tag = 0; tag < kBranches; tag++) values[tag] = table[Nibble::of(labels[tag], 0)];
    return values;
  }

  // A bit for each tag.
  static GPUDEC_INLINE uint32_t tags_where(const Eight& condition) {
#ifdef GPUDEC_SIGNS_OF_8
    if constexpr (sizeof(Eight) == sizeof(Labels)) return GPUDEC_SIGNS_OF_8(condition);
#endif
    uint32_t tags = 0;
    for (int tag = 0; tag < kBranches; tag++) tags |= uint32_t(condition[tag] != 0) << tag;
    return tags;
  }

  // Works out, from the edge on, what lies on the survivors of one half.
  void link(Subtrellis<Metric>& sub, size_t first_node, size_t end_node, size_t first_fork, size_t end_fork) const {
    Node<Metric>* const nodes = sub.nodes.data();
    Fork<Metric>* const forks = sub.forks.data();
    for (size_t id = end_node; id-- > first_node;) {
      Node<Metric>& node = nodes[id];
      const Node<Metric>& next = nodes[node.next];
      node.syndrome ^= next.syndrome;
      node.least = std::min(node.least, next.least);
      node.fork = std::min(node.fork, next.fork);
      node.edge = next.edge;
    }
    const bool skips_far = tables_.forward.sections.size() > kFewSections;
    for (size_t id = end_fork; id-- > first_fork;) {
      Fork<Metric>& fork = forks[id];
      const Node<Metric>& next = nodes[nodes[fork.node].next];
      fork.syndrome = nodes[fork.node].syndrome;
      fork.better = next.fork;
      if (!skips_far || next.least >= fork.least) continue;
      while (forks[fork.better].least >= fork.least) fork.better = forks[fork.better].better;
    }
  }

  const DecoderTables& tables_;
  const size_t middle_;
  std::vector<std::vector<FanIn>> fans_;  // [kind][state]
  Scratch<ActiveNode> row_;
  Scratch<ActiveNode> next_row_;
  Scratch<Extras> extras_;
  Scratch<uint8_t> detours_;    // a bit for each tag
  Scratch<uint32_t> forking_;   // the places in the row of the nodes with a detour
  std::vector<int64_t> slots_;  // [trellis][state]
  int64_t first_slot_ = 1;
};

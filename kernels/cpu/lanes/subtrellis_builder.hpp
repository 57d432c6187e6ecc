// Builds a subtrellis row by row from the end. The nodes of a row do not wait for each other, and each loop over them
// is short and has no branch, so their loads overlap.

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
      std::vector<uint32_t>& offsets = offsets_.emplace_back(size_t(kBranches) * kind.out_states);
      for (size_t i = 0; i < offsets.size(); i++) offsets[i] = kind.branches[i].previous() * kLanes;
    }
  }

  // False if it gave up, at more than `most_forks`.
  bool build(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, int64_t most_forks) {
    places_ = Places::for_trellises(sub.trellises.size());
    const size_t places = places_.of(0, tables_.forward.widest);
    if (seats_.size() < places) seats_.resize(places);
    sub.nodes.clear();
    sub.forks.clear();
    row_.clear();
    for (const Foothold& end : sub.ends) {
      row_.push(places_.of(end.trellis, end.state));
      seats_[row_.end()[-1]].room = end.room;
    }
    size_t late_nodes = 0;
    size_t late_forks = 0;
    for (size_t t = tables_.forward.sections.size(); t-- > 0 && int64_t(sub.forks.size()) <= most_forks;) {
      follow_survivors(sub, values, t);
      const SectionKind& kind = *tables_.forward.sections[t].kind;
      const bool neighbours = kind.shape == Shape::shift && 1 << kind.tag_bits == kBranches;
      if (values.nibbles() == 1) weigh_row<1, false>(sub, values, t);
      else if (values.nibbles() == 2 && neighbours) weigh_row<2, true>(sub, values, t);
      else weigh_row<0, false>(sub, values, t);
      seat_next_row(sub, values, t, places);
      if (t != middle_) continue;
      late_nodes = sub.nodes.size();
      late_forks = sub.forks.size();
      sub.middle_states.resize(row_.size());
      for (uint32_t i = 0; i < row_.size(); i++) {
        sub.middle_states[i] = places_.state(row_.data()[i]);
        add_edge(sub, i);
      }
      sub.first_middle = sub.nodes.size();
    }
    const size_t early_nodes = sub.nodes.size();
    for (const uint32_t place : row_) {
      add_edge(sub, places_.state(place));
      seats_[place].room = kVacant;
    }
    if (int64_t(sub.forks.size()) > most_forks) return false;
    link(sub, sub.first_middle, early_nodes, late_forks, sub.forks.size());
    link(sub, 0, late_nodes, 0, late_forks);
    return true;
  }

 private:
  static constexpr Cost kVacant = -1;

  // What is known of a node of the next row: the most room that a path brings to it, and its number.
  struct Seat {
    Cost room = kVacant;
    uint32_t node = 0;
  };

  // A node of this row with more than one branch within its room.
  struct Weighed {
    Metric extra[kBranches];
    uint32_t index;
    uint32_t tags;
  };

  // A node of this row, in its trellis.
  struct Arrival {
    const Metric* in;  // the row before
    Cost room;
    uint32_t first_branch;
    Metric tagged;
  };

  // A place is a state above the number of its trellis, since the survivors of all trellises pass much the same states.
  struct Places {
    int trellis_bits;

    static Places for_trellises(size_t count) { return {count > 1 ? 32 - __builtin_clz(count - 1) : 0}; }
    uint32_t of(uint32_t trellis, uint32_t state) const { return (state << trellis_bits) | trellis; }
    uint32_t state(uint32_t place) const { return place >> trellis_bits; }
    uint32_t trellis(uint32_t place) const { return place & ((1u << trellis_bits) - 1); }
  };

  // Up to here, stepping through a survivor's forks is quicker than finding the next cheaper one for each.
  static constexpr size_t kFewSections = 64;

  static void add_edge(Subtrellis<Metric>& sub, uint32_t edge) {
    sub.nodes.push({0, kNoBranch<Metric>, kNoFork, edge, 0, 0});
  }

  // Makes the nodes of `row_`, with the place that each survivor comes from in `next` for now.
  void follow_survivors(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, size_t t) {
    const Section& section = tables_.forward.sections[t];
    const Branch* const branches = section.kind->branches;
    const uint64_t* const syndromes = values.syndromes(t);
    const size_t in_row = size_t(section.in_row) * kLanes;
    const size_t row_length = size_t(section.out_row) * kLanes - in_row;
    const MetricView<Metric>* const trellises = sub.trellises.data();
    const Places places = places_;
    Seat* const seats = seats_.data();
    Node<Metric>* node = sub.nodes.extend(row_.size());
    Arrival* arrival = arrivals_.room_for(row_.size());
    for (const uint32_t place : row_) {
      const size_t state = places.state(place);
      const Metric* const in = trellises[places.trellis(place)].rows + in_row;
      const Metric tagged = in[row_length + state * kLanes];
      const Branch survivor = branches[kBranches * state + tag_of(tagged)];
      const uint32_t previous = places.of(places.trellis(place), survivor.previous());
      *node++ = {syndromes[survivor.inputs()], kNoBranch<Metric>, kNoFork, 0, previous, survivor.inputs()};
      *arrival++ = {in, std::exchange(seats[place].room, kVacant), uint32_t(kBranches * state), tagged};
    }
  }

  // Works out what each branch into the row costs beyond the survivor, and keeps the nodes that fork.
  template <int Nibbles, bool Neighbours>
  void weigh_row(const Subtrellis<Metric>& sub, const BranchValues<Metric>& values, size_t t) {
    const SectionKind& kind = *tables_.forward.sections[t].kind;
    const uint32_t* const offsets = offsets_[&kind - tables_.forward.kinds.data()].data();
    const uint32_t* const all_labels = kind.labels;
    const int nibbles = Nibbles ? Nibbles : values.nibbles();
    const Metric* const costs = values.costs(t);
    const Cost dearest = sub.dearest - 1;
    const uint32_t real_tags = (1u << (1 << kind.tag_bits)) - 1;
    const uint32_t count = row_.size();
    const Arrival* const arrivals = arrivals_.data();
    Weighed* weighed = weighed_.room_for(count + 1);
    for (uint32_t i = 0; i < count; i++) {
      const Arrival& arrival = arrivals[i];
      const uint32_t* const own = offsets + arrival.first_branch;
      Eight before{};
      GPUDEC_UNROLL
      for (int tag = 0; tag < kBranches; tag++)
        before[tag] = Neighbours ? (arrival.in + own[0])[tag * kLanes] : arrival.in[own[tag]];
      Labels labels;
      std::memcpy(&labels, all_labels + arrival.first_branch, sizeof labels);
      EightSums sums = (EightSums)untagged(before) - (EightSums)untagged(Eight{} + arrival.tagged);
      sums -= (EightSums)untagged(Eight{} + arrival.in[0]);  // as the pass did
      for (int nibble = 0; nibble < nibbles; nibble++) {
        sums += (EightSums)look_up(costs + Nibble::kValues * nibble, labels >> (Nibble::kBits * nibble));
      }
      const uint32_t tags = real_tags & ~tags_where((Eight)sums > Metric(std::min(arrival.room, dearest)));
      std::memcpy(weighed->extra, &sums, sizeof sums);
      weighed->index = i;
      weighed->tags = tags;
      weighed += (tags & (tags - 1)) != 0;
    }
    weighed_.resize(weighed - weighed_.data());
  }

  // Numbers the nodes that the row's survivors and affordable detours lead to, and makes them the row.
  void seat_next_row(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, size_t t, size_t places) {
    const uint32_t count = row_.size();
    const uint32_t first_next = sub.nodes.size();
    Node<Metric>* const nodes = sub.nodes.end() - count;
    const Arrival* const arrivals = arrivals_.data();
    Seat* const seats = seats_.data();
    uint32_t* const next_row = next_row_.room_for(std::min<size_t>(kBranches * count, places) + 1);
    uint32_t seated = 0;
    // In arithmetic, since a compiler would branch on it, and guess wrong half of the time.
    const auto seat = [&](uint32_t place, Cost room) {
      Seat& seat = seats[place];
      const uint32_t is_new = seat.room < 0;
      const uint32_t node = seat.node + is_new * (first_next + seated - seat.node);
      seat = {std::max(seat.room, room), node};
      next_row[seated] = place;
      seated += is_new;
      return node;
    };
    for (uint32_t i = 0; i < count; i++) nodes[i].next = seat(nodes[i].next, arrivals[i].room);

    const SectionKind& kind = *tables_.forward.sections[t].kind;
    for (const Weighed& one : weighed_) {
      const uint32_t place = row_.data()[one.index];
      const uint32_t trellis = places_.trellis(place);
      nodes[one.index].fork = sub.forks.size();
      Fork<Metric>& fork = *sub.forks.extend(1);
      fork.syndromes = values.syndromes(t);
      fork.node = first_next - count + one.index;
      std::fill_n(fork.extra, kBranches, kNoBranch<Metric>);
      Metric least = kNoBranch<Metric>;
      Metric second_least = kNoBranch<Metric>;  // the least is the survivor's
      for (SmallSet tags(one.tags); !tags.empty();) {
        const int tag = tags.take_lowest();
        const Branch branch = kind.branch(places_.state(place), tag);
        fork.extra[tag] = one.extra[tag];
        fork.next[tag] = seat(places_.of(trellis, branch.previous()), arrivals[one.index].room - one.extra[tag]);
        fork.inputs[tag] = branch.inputs();
        second_least = std::min(second_least, std::max(least, one.extra[tag]));
        least = std::min(least, one.extra[tag]);
      }
      fork.least = second_least;
      nodes[one.index].least = second_least;
    }
    next_row_.resize(seated);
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
      fork.cheaper = next.fork;
      if (!skips_far || next.least >= fork.least) continue;
      while (forks[fork.cheaper].least >= fork.least) fork.cheaper = forks[fork.cheaper].cheaper;
    }
  }

  const DecoderTables& tables_;
  const size_t middle_;
  std::vector<std::vector<uint32_t>> offsets_;  // [kind][state][tag]: where in its row the branch comes from
  Places places_{};
  Scratch<uint32_t> row_;  // the places of its nodes
  Scratch<uint32_t> next_row_;
  Scratch<Arrival> arrivals_;
  Scratch<Weighed> weighed_;
  std::vector<Seat> seats_;  // [place]
};

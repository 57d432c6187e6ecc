// The Viterbi algorithm on a batch of frames, one to a lane: add-compare-select, the best end state, traceback, and the
// tests of the CRC and of tail-biting. Metrics are integers whose differences within a row fit their type, so it is
// exact.

template <class Metric>
struct Batch {
  static constexpr int kLanes = kLanesOf<Metric>;

  explicit Batch(const DecoderTables& tables) : llr(tables.code.block_length + 1), sent(tables.code.words()) {}
  Bits sent_bits(int lane) const { return {sent.lane(lane % kWordLanes), kWordLanes}; }

  Rows<Metric> llr;
  Rows<uint32_t> sent;  // in a simulation, which always has 32-bit metrics
  uint64_t frames[kLanes];
  SmallSet skipped;  // lanes whose frames are decoded elsewhere
  int count = 0;
};

// The sections at the end of a trellis, in which survivors have mostly merged.
inline Trellis end_of(const EncoderTables& code, const Trellis& trellis) {
  constexpr int kConstraintLengths = 5;  // the usual traceback depth
  const int first_input = code.input_bits() - kConstraintLengths * code.memory;
  auto first = trellis.sections.end() - 1;
  while (first != trellis.sections.begin() &&
         (first->first_input > first_input || first->out_row - first->in_row != 1 << code.memory))
    first--;
  return {{}, {first, trellis.sections.end()}, trellis.widest, nullptr};
}

enum class Keep {
  end_row,
  tags,     // enough for a traceback
  metrics,  // enough for a list
};

template <class Metric>
class Pass {
  using V = Vector<Metric>;
  using Unsigned = std::make_unsigned_t<Metric>;
  static constexpr int kLanes = kLanesOf<Metric>;
  static constexpr int kGroups = (kLanes + kWordLanes - 1) / kWordLanes;
  static constexpr int kPackedTagBits = 4;
  static constexpr int kTagsPerLane = 8 * sizeof(Metric) / kPackedTagBits;
  static constexpr int kPathStride = kGroups * kWordLanes;

 public:
  Pass(const DecoderTables& tables, SectionKernels<Metric>& kernels)
      : tables_(tables),
        kernels_(kernels),
        widest_(std::max(tables.forward.widest, tables.backward.widest)),
        // Tags come free with the metrics, until all the rows overflow a core's L2 cache.
        packs_tags_(tables.states() >= 64 && tables.forward.rows() * sizeof(V) > 2 * kMebibyte),
        start_(tables.states()),
        ends_(tables.states()),
        offset_(1) {}

  // The start metrics, to be filled before a run.
  V* start() const { return start_.data(); }

  void fill_start(Metric zero_state, Metric others) {
    std::fill_n(start_.lane(0), tables_.states() * kLanes, others);
    start_[0] = V{} + zero_state;
  }

  // Start metrics that balance the end row of a first pass against a backward pass, which this runs.
  void balance_start(const V* llr, const V* ending) {
    fill_start(0, 0);
    const V* const starting = run(tables_.backward, llr, Keep::end_row);
    for (int s = 0; s < tables_.states(); s++) start_[s] = balance(ending[s], starting[tables_.mirrored[s]]);
  }

  // The same from passes over the two ends of the frame alone.
  void balance_roughly(const V* llr) {
    if (forward_end_.sections.empty()) {
      forward_end_ = end_of(tables_.code, tables_.forward);
      backward_end_ = end_of(tables_.code, tables_.backward);
    }
    fill_start(0, 0);
    std::copy_n(run(forward_end_, llr, Keep::end_row), tables_.states(), ends_.data());
    const V* const starting = run(backward_end_, llr, Keep::end_row);
    for (int s = 0; s < tables_.states(); s++) start_[s] = balance(ends_[s], starting[tables_.mirrored[s]]);
  }

  // Returns the end row. Each section subtracts the metric of state 0, so metrics stay small in frames of any length.
  const V* run(const Trellis& trellis, const V* llr, Keep keep) {
    kept_metrics_ = keep == Keep::metrics || (keep == Keep::tags && !packs_tags_);
    if (kept_metrics_ && !metrics_.data()) metrics_ = Rows<Metric>(trellis.rows());
    if (!kept_metrics_ && !two_rows_.data()) two_rows_ = Rows<Metric>(2 * widest_);
    const bool pack = keep == Keep::tags && packs_tags_;
    if (pack && !tags_.data()) tags_ = Rows<Metric>(trellis.rows() / kTagsPerLane);
    if (kept_metrics_) std::memcpy(metrics_.data(), start(), tables_.states() * sizeof(V));

    Vector<Unsigned> offset{};
    const V* in = start();
    int turn = 0;
    for (const Section& section : trellis.sections) {
      turn = 1 - turn;
      V* out = kept_metrics_ ? &metrics_[section.out_row] : &two_rows_[turn * widest_];
      const V bias = untagged(in[0]);
      offset += (Vector<Unsigned>)bias;
      kernels_.run(section, llr, in, out, bias);
      if (pack) pack_tags(out, section);
      in = out;
    }
    offset_[0] = offset;
    end_row_ = in;
    return end_row_;
  }

  bool kept_metrics() const { return kept_metrics_; }
  const V* rows() const { return metrics_.data(); }
  const V* ends() const { return ends_.data(); }
  Unsigned offset(int lane) const { return *offset_.lane(lane); }
  MetricView<Metric> metrics(int lane) const { return {metrics_.lane(lane), kLanes, offset(lane)}; }
  MetricView<Metric> end_metrics(int lane) const { return {ends_.lane(lane), kLanes, offset(lane)}; }

  // Works out the end metrics, with the tail and less the start metrics if `subtracts_start`. Returns the best end
  // state.
  V best_end(const V* llr, bool subtracts_start) {
    const int states = tables_.states();
    const TailMetrics<V> tail = kernels_.tail_metrics(llr);
    V* const ends = ends_.data();
    const V* const end_row = end_row_;
    const V* const start_row = start();
    V best = V{} + std::numeric_limits<Metric>::max();
    V best_state{};
    V lanes_state{};
    for (int state = 0; state < states; state++) {
      V metric = tail.added_to(untagged(end_row[state]), state);
      if (subtracts_start) metric -= start_row[state];
      ends[state] = metric;
      best_state = metric < best ? lanes_state : best_state;
      best = smaller(metric, best);
      lanes_state += 1;
    }
    return best_state;
  }

  void trace_back(V end_states) {
    const std::vector<Section>& sections = tables_.forward.sections;
    if (!path_.data()) {
      path_ = Rows<uint32_t>((sections.size() + 1) * kGroups);
      words_ = Rows<uint32_t>((tables_.code.words() + 1) * kGroups);
      crc_failures_ = Rows<uint32_t>(kGroups);
    }
    uint32_t* later = path_.lane(0) + sections.size() * kPathStride;
    for (int lane = 0; lane < kLanes; lane++) later[lane] = end_states[lane];
    // The lanes' chains of loads are independent, so they overlap.
    for (size_t t = sections.size(); t-- > 0; later -= kPathStride) {
      uint32_t* earlier = later - kPathStride;
      const Branch* branches = sections[t].kind->branches;
      if (kept_metrics_) {
        const Metric* row = metrics_.lane(0) + size_t(sections[t].out_row) * kLanes;
        GPUDEC_UNROLL
        for (int lane = 0; lane < kLanes; lane++) {
          const size_t state = Branch{later[lane]}.previous();
          earlier[lane] = branches[kBranches * state + tag_of(row[state * kLanes + lane])].packed;
        }
      } else {
        for (int lane = 0; lane < kLanes; lane++)
          earlier[lane] = survivor(sections[t], Branch{later[lane]}.previous(), lane).packed;
      }
    }
    for (int group = 0; group < kGroups; group++) collect_inputs(group);
  }

  // These three speak of the path of the last traceback.
  Bits inputs(int lane) const {
    return {words_.lane(lane % kWordLanes) + lane / kWordLanes * (tables_.code.words() + 1) * kWordLanes, kWordLanes};
  }
  bool passes_crc(int lane) const { return !*crc_failures_.lane(lane); }
  bool terminates(int lane) const {
    const uint32_t* path = path_.lane(lane);
    return !tables_.code.tail_biting ||
           Branch{path[0]}.previous() == path[tables_.forward.sections.size() * kPathStride];
  }

  // The start state of every survivor in one lane.
  void origins(int lane, std::vector<uint16_t>& states) const {
    states.resize(tables_.states());
    std::iota(states.begin(), states.end(), uint16_t(0));
    for (size_t t = tables_.forward.sections.size(); t-- > 0;)
      for (uint16_t& state : states) state = survivor(tables_.forward.sections[t], state, lane).previous();
  }

 private:
  GPUDEC_INLINE Branch survivor(const Section& section, uint32_t state, int lane) const {
    const size_t place = section.out_row + state;
    const Metric tagged =
        kept_metrics_ ? metrics_.lane(lane)[place * kLanes]
                      : tags_.lane(lane)[place / kTagsPerLane * kLanes] >> (place % kTagsPerLane * kPackedTagBits);
    return section.kind->branch(state, tag_of(tagged));
  }

  void pack_tags(const V* row, const Section& section) {
    V* packed = &tags_[section.out_row / kTagsPerLane];
    for (const V* end = row + section.kind->out_states; row != end; row += kTagsPerLane) {
      V tags{};
      GPUDEC_UNROLL
      for (int i = 0; i < kTagsPerLane; i++) tags |= tag_of(row[i]) << (kPackedTagBits * i);
      *packed++ = tags;
    }
  }

  void collect_inputs(int group) {
    Word* const words = &words_[group * (tables_.code.words() + 1)];
    Word* word = words;
    const Word* branches = &path_[group];
    Word pending{};
    for (const Section& section : tables_.forward.sections) {
      const Word bits = *branches >> Branch::kStateBits;
      const int used = section.first_input % 32;
      pending |= bits << used;
      if (used + section.kind->input_bits >= 32) {
        *word++ = pending;
        pending = bits >> (32 - used);
      }
      branches += kGroups;
    }
    *word = pending;
    crc_failures_[group] = crc_failure(tables_.code, words);
  }

  const DecoderTables& tables_;
  SectionKernels<Metric>& kernels_;
  const int widest_;
  const bool packs_tags_;
  bool kept_metrics_ = false;
  const V* end_row_ = nullptr;
  Trellis forward_end_{};
  Trellis backward_end_{};
  Rows<Metric> start_;
  Rows<Metric> ends_;
  Rows<Metric> metrics_;
  Rows<Metric> two_rows_;
  Rows<Metric> tags_;
  Rows<Unsigned> offset_;
  Rows<uint32_t> path_;  // [section][lane]: the branch taken, then one more row with the end state
  Rows<uint32_t> words_;
  Rows<uint32_t> crc_failures_;
};

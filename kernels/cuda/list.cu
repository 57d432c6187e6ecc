// Serial list Viterbi decoding of short lists, a warp for each frame: the best codeword, and its rank. Its plain twin
// is the CPU's list decoder, which takes every frame that this gives up.
//
// A round walks the trellis backwards from its end, depth first and many partial paths at a time, and meets every path
// whose metric is within a limit. The forward pass has stored a lower bound of the best way into each node, so few
// partial paths lead nowhere. The last round has the best codeword's own metric as its limit, and counts.
//
// Each section leaves on the stack what the paths have grown by. So its height follows the logarithm of a round's work,
// and shows early which frames to give up.
//
// Invariant: a partial path carries its exact metric, and is dropped only if the bound shows that it exceeds the limit.
// So the count is exact. A tie with the decision goes to the CPU, whose order of paths defines the answer.

// The host's tables. A trellis is linear, so the branches into a state are its first one plus those into state 0.
struct alignas(8) ListBranch {
  uint32_t packed;  // a PackedBranch
  uint32_t label;   // times the bytes of a metric
};
struct alignas(8) ListSection {
  uint32_t kind;  // the place in `list_branches` of the branches into state 0, which those of each state follow
  unsigned short branches;
  unsigned short input_bits;
};

// From a node to the end of the frame.
struct alignas(16) PartialPath {
  static constexpr int kSectionShift = 21;

  int allowance;  // the limit less its metric
  Word syndrome;  // the low half, without the inputs of its first branch
  Word node;      // its first branch as a PackedBranch, and above that the sections before it
  Word ends;      // the end state, and above that the place in the log of the path that it extends

  GPUDEC_INLINE uint32_t state() const { return PackedBranch{node}.previous(); }
  GPUDEC_INLINE uint32_t inputs() const { return PackedBranch{node % power_of_two(kSectionShift)}.inputs(); }
  GPUDEC_INLINE uint32_t section() const { return node >> kSectionShift; }
  GPUDEC_INLINE uint32_t end_state() const { return field_of(ends, 16, 0); }
  GPUDEC_INLINE uint32_t parent() const { return ends >> 16; }
};
static_assert(kMostListSections < power_of_two(kBitsPerWord - PartialPath::kSectionShift), "a section fits");
static_assert(kListInputBits <= PartialPath::kSectionShift - PackedBranch::kStateBits, "a branch's inputs fit");

// What a round has met. `spare` is the limit less a path's metric.
struct Round {
  int best_spare = -1;  // of the best codeword
  uint32_t best_leaf = 0;
  uint32_t better = 0;  // paths below the limit, as this lane has counted them
  uint32_t tied = 0;
  bool is_given_up = false;
};

class ListWalk {
 public:
  GPUDEC_INLINE ListWalk(const Code& code, const Batch& batch, const Lists& lists, uint32_t slot, uint32_t frame)
      : code_(code),
        batch_(batch),
        frame_(frame),
        slot_(slot),
        sections_(code.forward.count),
        stack_(reinterpret_cast<PartialPath*>(shared_memory + warp_in_block() * lists.warp_words)),
        nibble_metrics_(reinterpret_cast<int*>(stack_ + kListStack)),
        bounds_(reinterpret_cast<const int16_t*>(batch.bounds_of(slot, sections_))),
        log_(lists.log + (thread_index() / kLanes) * kListLog),
        most_height_(lists.most_height),
        steps_left_(lists.most_steps) {}

  // Tabulates the branch metrics by nibbles of their labels, and returns the mean size of the frame's values.
  GPUDEC_INLINE float load_metrics() {
    const Column<int> llr = batch_.llr.of(frame_);
    float sizes = 0;
    for (int group = lane(); group < sections_ * kLabelNibbles; group += kLanes) {
      const auto positions = reinterpret_cast<const Run<uint32_t, kNibbleBits>*>(code_.list_positions)[group];
      const auto y = Bundle<int, kNibbleBits>::from([&](int bit) { return llr[positions.values[bit]]; });
      const int lowering = group % kLabelNibbles ? 0 : batch_.lowerings.of(slot_)[group / kLabelNibbles];
      GPUDEC_UNROLL
      for (int high = 0; high < 4; high++) {
        const int base = (bit_of(high, 0) ? y.of[2] : 0) + (bit_of(high, 1) ? y.of[3] : 0) - lowering;
        reinterpret_cast<Run<int, 4>*>(nibble_metrics_)[4 * group + high] = {
            {base, base + y.of[0], base + y.of[1], base + y.of[0] + y.of[1]}};
        sizes += fabsf(to_real(y.of[high]));
      }
    }
    __syncwarp();
    return over_warp(sizes, [](float a, float b) { return a + b; }) / code_.block_length;
  }

  GPUDEC_INLINE int steps_left() const { return steps_left_; }

  // Once a codeword is met, only paths that are no worse are followed. The counts then mean nothing.
  GPUDEC_INLINE Round run(int limit, bool keeps_log) {
    Round round;
    top_ = logged_ = 0;
    keeps_log_ = keeps_log;
    for (uint32_t next_end = 0; !round.is_given_up && (top_ > 0 || next_end < kStates);) {
      if (top_ < kLanes && next_end < kStates) {
        push_end(next_end + lane(), limit);
        next_end += kLanes;
      } else if (top_ <= kLanes / kTags) {
        step<1>(round);
      } else if (top_ <= kLanes / kTags * 2) {
        step<2>(round);
      } else if (top_ <= kLanes / kTags * 4) {
        step<4>(round);
      } else {
        step<kTags>(round);
      }
    }
    const auto sum = [](uint32_t a, uint32_t b) { return a + b; };
    round.better = over_warp(round.better, sum);
    round.tied = over_warp(round.tied, sum);
    return round;
  }

  // Follows the log from a path's first branch to its last, and writes its inputs.
  GPUDEC_INLINE void write_inputs(uint32_t leaf) const {
    Count pending = 0;
    int bits = 0;
    int word = 0;
    for (int section = 0; section < sections_; section++) {
      const Word entry = log_[leaf];
      leaf = field_of(entry, 16, 0);
      pending |= Count(entry >> 16) << bits;
      bits += section_of(section).input_bits;
      if (bits < kBitsPerWord) continue;
      batch_.decoded.of(frame_)[word++] = Word(pending);
      pending >>= kBitsPerWord;
      bits -= kBitsPerWord;
    }
    if (bits > 0) batch_.decoded.of(frame_)[word] = Word(pending);
  }

 private:
  GPUDEC_INLINE ListSection section_of(int section) const {
    return reinterpret_cast<const ListSection*>(code_.list_sections)[section];
  }

  GPUDEC_INLINE int start_metric(uint32_t state) const {
    return Code::tail_biting ? metric_in(batch_.starts, batch_.notes.of(frame_)[kStartsSlot], state) : 0;
  }

  GPUDEC_INLINE void push_end(uint32_t state, int limit) {
    const uint32_t end = state % kStates;
    int allowance = limit + start_metric(end);
    const uint32_t* const positions = code_.positions + code_.stages * Code::outputs;
    GPUDEC_UNROLL
    for (int bit = 0; bit < Code::tail_stages * Code::outputs; bit++) {
      if (odd_weight(end & Code::tail_taps(bit))) allowance -= batch_.llr.of(frame_)[positions[bit]];
    }
    const bool is_kept = state < kStates && bounds_[sections_ * kRowStates + end] * kBoundUnit <= allowance;
    const Word kept = __ballot_sync(kAllLanes, is_kept);
    const Word node = end | sections_ << PartialPath::kSectionShift;
    if (is_kept) stack_[top_ + __popc(kept & lanes_below())] = {allowance, code_.check_target[0], node, end};
    top_ += __popc(kept);
    __syncwarp();
  }

  GPUDEC_INLINE void meet_paths(const PartialPath& path, bool is_whole, uint32_t place, Round& round) const {
    const int spare = is_whole ? path.allowance - start_metric(path.state()) : -1;
    round.better += spare > 0;
    round.tied += spare == 0;
    const bool is_best = path.syndrome == 0 && spare > round.best_spare;
    if (!__ballot_sync(kAllLanes, is_best)) return;
    round.best_spare = over_warp(is_best ? spare : -1, [](int a, int b) { return a < b ? b : a; });
    round.best_leaf = over_warp(is_best && spare == round.best_spare ? place : ~0u, smaller<uint32_t>);
  }

  // Extends the paths at the top of the stack. Each lane tries `Own` branches, so a few paths share out theirs.
  template <int Own>
  GPUDEC_INLINE void step(Round& round) {
    constexpr int kSharing = kTags / Own;
    const uint32_t taken = smaller<uint32_t>(top_, kLanes / kSharing);
    const uint32_t number = lane() / kSharing;
    const uint32_t first_tag = lane() % kSharing * Own;
    const bool has_path = number < taken;
    top_ -= taken;
    PartialPath path = stack_[top_ + (has_path ? number : 0)];
    const int section = path.section() > 0 ? path.section() - 1 : 0;
    const ListSection shape = section_of(section);
    path.syndrome ^= code_.list_syndromes[path.section() * power_of_two(kListInputBits) + path.inputs()];

    const ListBranch* const kind = reinterpret_cast<const ListBranch*>(code_.list_branches) + shape.kind;
    const ListBranch first = kind[kTags + path.state()];
    constexpr int kRun = Own > 1 ? 2 : 1;
    const auto* const own = reinterpret_cast<const Run<ListBranch, kRun>*>(kind + first_tag);
    const auto runs = Bundle<Run<ListBranch, kRun>, Own / kRun>::from([&](int i) { return own[i]; });
    const auto others = Bundle<ListBranch, Own>::from([&](int i) { return runs.of[i / kRun].values[i % kRun]; });
    const Word node = first.packed | section << PartialPath::kSectionShift;
    const auto nodes = Bundle<Word, Own>::from([&](int i) { return node ^ others.of[i].packed; });
    auto allowances = Bundle<int, Own>::from([&](int) { return path.allowance; });
    GPUDEC_UNROLL
    for (int nibble = 0; nibble < kLabelNibbles; nibble++) {
      const Word table = (section * kLabelNibbles + nibble) * kNibbleValues * sizeof(int);
      const auto* const bytes = reinterpret_cast<const uint8_t*>(nibble_metrics_);
      const auto part = [&](Word label) {
        return kLabelNibbles == 1 ? label : (label >> nibble * kNibbleBits) & ((kNibbleValues - 1) * Word(sizeof(int)));
      };
      const Word of_first = table + part(first.label);
      const auto metrics = Bundle<int, Own>::from(
          [&](int i) { return *reinterpret_cast<const int*>(bytes + (of_first ^ part(others.of[i].label))); });
      allowances = Bundle<int, Own>::from([&](int i) { return allowances.of[i] - metrics.of[i]; });
    }
    const int needed = round.best_spare > 0 ? round.best_spare : 0;
    const int16_t* const row = bounds_ + section * kRowStates;
    const auto bounds = Bundle<int, Own>::from([&](int i) { return row[PackedBranch{nodes.of[i]}.previous()]; });
    Word kept = 0;
    GPUDEC_UNROLL
    for (int i = 0; i < Own; i++)
      kept |= int(multiply_add(bounds.of[i], kBoundUnit, needed)) <= allowances.of[i] ? 1 << i : 0;
    kept &= has_path && path.section() > 0 ? shape.branches >> first_tag : 0;

    const uint32_t place = logged_ + number;
    const bool leads = has_path && first_tag == 0;
    if (keeps_log_) {
      if (leads) log_[place] = path.parent() | path.inputs() << 16;
      logged_ += taken;
    }
    const bool is_whole = leads && path.section() == 0 &&
                          (Code::open_start || path.state() == (Code::tail_biting ? path.end_state() : 0));
    if (__ballot_sync(kAllLanes, is_whole)) meet_paths(path, is_whole, place, round);

    uint32_t to = top_;
    GPUDEC_UNROLL
    for (int weight = 1; weight <= Own; weight *= 2) {
      const Word lanes = __ballot_sync(kAllLanes, __popc(kept) & weight);
      to += weight * __popc(lanes & lanes_below());
      top_ += weight * __popc(lanes);
    }
    round.is_given_up = --steps_left_ < 0 || top_ > most_height_ || logged_ > kListLog - kLanes;
    __syncwarp();
    if (round.is_given_up) return;
    const Word ends = path.end_state() | place << 16;
    GPUDEC_UNROLL
    for (int i = 0; i < Own; i++) {
      if (bit_of(kept, i)) stack_[to] = {allowances.of[i], path.syndrome, nodes.of[i], ends};
      to += bit_of(kept, i);
    }
    __syncwarp();
  }

  const Code& code_;
  const Batch& batch_;
  const uint32_t frame_;
  const uint32_t slot_;
  const int sections_;
  PartialPath* const stack_;
  int* const nibble_metrics_;
  const int16_t* const bounds_;
  Word* const log_;
  const uint32_t most_height_;
  int steps_left_;
  uint32_t top_ = 0;
  uint32_t logged_ = 0;
  bool keeps_log_ = false;
};

constexpr uint32_t kUnknownSlack = ~0u;

// The rank of the frame's decision, or 0 if the CPU has to find it. `is_sent` says that it is the word sent; any other
// is left in `decoded`. A slack is a limit less the metric of the trellis's best path.
GPUDEC_INLINE uint32_t find_rank(const Code& code, const Batch& batch, const Lists& lists, uint32_t slot,
                                 uint32_t frame, bool& is_sent) {
  constexpr uint32_t kMostSlack = 1 << 28;  // keeps every sum within 32 bits
  const Column<uint32_t> notes = batch.notes.of(frame);
  ListWalk walk(code, batch, lists, slot, frame);
  const float unit = walk.load_metrics();
  const uint32_t sent = batch.is_simulated ? notes[kSentSlack] : kUnknownSlack;
  uint32_t slack = smaller<uint32_t>(sent, unit * lists.first_slack);
  for (bool is_last = false; slack <= kMostSlack;) {
    is_sent = slack == sent;
    const int steps_before = walk.steps_left();
    const Round round = walk.run(notes[kBestMetric] + slack, is_last);
    if (round.is_given_up) break;
    if (round.best_spare == 0 && (is_sent || is_last)) {
      if (round.tied > 1 || round.better >= lists.most_rank) break;
      if (is_sent) return round.better + 1;
      bool passes = true;
      if (lane() == 0) {
        walk.write_inputs(round.best_leaf);
        passes = code.crc_degree <= kBitsPerWord || passes_crc(code, batch, frame);
      }
      return __shfl_sync(kAllLanes, passes + 0, 0) ? round.better + 1 : 0;
    }
    if (is_last || (round.best_spare < 0 && round.better >= lists.most_rank)) break;
    is_last = round.best_spare >= 0;
    // A round that has not filled the lanes costs no more if it is larger.
    const bool was_small = steps_before - walk.steps_left() < 2 * code.forward.count;
    const uint32_t growth = unit * lists.slack_step * (was_small ? 2 : 1) + kTags;
    slack = is_last ? slack - round.best_spare : smaller(sent, slack + growth);
  }
  return 0;
}

// Warps take the frames of a pass one by one, since some need a hundred times the work of others. Shared
// memory holds about four blocks, so the assembler is told not to spill for more.
extern "C" __global__ void __launch_bounds__(kThreads, 4)
    list_decode(const Code code, const Batch batch, const Lists lists, const Findings findings, int pass) {
  for (;;) {
    const uint32_t slot = __shfl_sync(kAllLanes, lane() == 0 ? take_place(*lists.next_slot) : 0, 0);
    if (slot >= batch.slots(pass)) return;
    const uint32_t frame = batch.frame_in(pass, slot);
    bool is_sent = false;
    const uint32_t rank = find_rank(code, batch, lists, slot, frame, is_sent);
    if (lane() == 0) {
      if (rank == 0) hand_off(batch, findings, frame);
      else if (batch.is_simulated) atomicAdd(&findings.ranks[rank - 1], 1u);
      if (rank > 0 && !is_sent) settle(code, batch, findings, frame, true, rank);
    }
    __syncwarp();
  }
}

// In a sweep no decision has a larger metric than the word sent, so a list can go straight to that limit.
extern "C" __global__ void __launch_bounds__(kThreads) weigh_sent_words(const Code code, const Batch batch, int pass) {
  if (thread_index() >= batch.slots(pass)) return;
  const uint32_t frame = batch.frame_in(pass, thread_index());
  const Column<uint32_t> notes = batch.notes.of(frame);
  const Column<int> llr = batch.llr.of(frame);
  uint32_t metric = 0;
  float against = 0;  // no path has a smaller metric by more than this
  encode_inputs(code, batch.sent.of(frame), [&](uint32_t position, Word sign) {
    const bool is_one = (sign != 0) != code.inverted[position];
    const int value = llr[position];
    metric += is_one ? value : 0;
    against -= fminf(to_real(is_one ? -value : value), 0);
  });
  const bool fits = against < to_real(power_of_two(30));
  notes[kSentSlack] = fits ? metric - notes[kOffset] - notes[kBestMetric] : kUnknownSlack;
}

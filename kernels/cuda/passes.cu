// The exact passes of the Viterbi algorithm, in 32 bits. Their plain twin is the reference decoder of the tests.
//
// Invariant: metrics, tags and ties equal the CPU's bit for bit. Only what a later kernel reads goes to memory.

constexpr int kUnreachable = power_of_two(30);
constexpr int kLargestMetric = 0x7FFFFFFF;

// The frame of a team's slot. A team without one reads that of the last slot, and writes only by its own.
struct Slot {
  uint32_t number;
  uint32_t frame;
  bool is_taken;

  GPUDEC_INLINE Slot(const Team& team, const Batch& batch, int pass)
      : number(team.slot()),
        frame(batch.frame_in(pass, smaller(number, batch.slots(pass) - 1))),
        is_taken(number < batch.slots(pass)) {}
};

// A frame's values in the order in which a trellis reads them.
struct Reader {
  Column<int> values;
  const uint32_t* positions;

  GPUDEC_INLINE int peek(int ahead) const { return values[positions[ahead]]; }
  GPUDEC_INLINE void skip(int count) { positions += count; }

  template <int Size>
  GPUDEC_INLINE Bundle<int, Size> take() {
    const auto rows = Bundle<uint32_t, Size>::from([&](int bit) { return positions[bit]; });
    positions += Size;
    return Bundle<int, Size>::from([&](int bit) { return values[rows.of[bit]]; });
  }

  // Calls run(values) for the last `count` sections of `Size` values. Those of the next one are on their way meanwhile.
  template <int Size, class Run>
  GPUDEC_INLINE void for_each(int count, Run run) {
    if (count == 0) return;
    auto next = take<Size>();
#pragma unroll 1
    while (count-- > 0) {
      const auto y = next;
      if (count == 0) positions -= Size;
      next = take<Size>();
      run(y.of);
      // Without this, the compiler moves the loads down to where they are needed.
      GPUDEC_UNROLL
      for (int bit = 0; bit < Size; bit++) asm volatile("" : "+r"(next.of[bit]));
    }
  }
};

template <class From>
GPUDEC_INLINE void copy_metrics(From from, Column<int> to) {
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) to[own] = from[own];
}

GPUDEC_INLINE RankedState best_state(const Team& team, const Row<int>& row) {
  int best = kLargestMetric;
  int best_own = 0;
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) {
    if (team.has_state(own) && row.own[own] < best) {
      best = row.own[own];
      best_own = own;
    }
  }
  return {team.least(RankedState::of(best, team.first_state() + best_own).word)};
}

GPUDEC_INLINE void store_tags(const Row<int>& row, Column<uint32_t> tags) {
  GPUDEC_UNROLL
  for (int word = 0; word < kTagWords; word++) {
    TagWord packed{};
    GPUDEC_UNROLL
    for (int i = 0; i < TagWord::kStates; i++) packed.append(row.own[(word * TagWord::kStates + i) % kOwnStates]);
    tags[word] = packed.word;
  }
}

// The high half of each metric, which rounds it down.
GPUDEC_INLINE void store_bounds(const Row<int>& row, Word* bounds) {
  constexpr int kWords = kOwnStates / 2;
  constexpr int kRun = kWords < 4 ? kWords : 4;
  GPUDEC_UNROLL
  for (int first = 0; first < kWords; first += kRun) {
    Run<Word, kRun> run;
    GPUDEC_UNROLL
    for (int i = 0; i < kRun; i++) {
      run.values[i] = pick_bytes(row.own[2 * (first + i)], row.own[2 * (first + i) + 1], 0x7632);
    }
    *reinterpret_cast<Run<Word, kRun>*>(bounds + first) = run;
  }
}

// `start` is one of the constants kFrom..., and `keeps` a sum of the constants kKeeps... Balanced start metrics are
// taken off again at the end.
extern "C" __global__ void __launch_bounds__(kPassThreads)
    forward_pass(const Code code, const Batch batch, int pass, int start, int keeps) {
  const Team team(batch.rows);
  if (team.is_idle(batch.slots(pass))) return;
  const Slot slot(team, batch, pass);
  const Column<uint32_t> notes = batch.notes.of(slot.frame);
  const bool is_balanced = Code::tail_biting && start == kFromBalanced;
  const Column<int> starts = share_of(batch.starts, is_balanced ? notes[kStartsSlot] : slot.number, team.member);
  const Column<int> ends = share_of(batch.ends, slot.frame, team.member);
  Row<int> row;
  start_from(team, 0, kUnreachable, row);
  if (Code::tail_biting && start != kFromOwn) {
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) row.own[own] = (is_balanced ? starts : ends)[own];
    if (keeps & kKeepsEnds) copy_metrics(row.own, starts);
  }

  int section = 0;
  const auto keep_bounds = [&](const Row<int>& now) {
    store_bounds(now,
                 batch.bounds_of(slot.number, code.forward.count) + (section * kRowStates + team.first_state()) / 2);
    if (team.member == 0) batch.lowerings.of(slot.number)[section] = untagged(now.own[0]);
  };
  if (keeps & kKeepsBounds) keep_bounds(row);
  Reader values{batch.llr.of(slot.frame), code.forward.positions};
  const uint32_t offset = run_sections<Forward>(team, code, values, row, [&](const Row<int>& tagged) {
    if (keeps & kKeepsTags) store_tags(tagged, {&share_of(batch.tags, slot.number, team.member)[section * kTagWords]});
    section++;
    if (keeps & kKeepsBounds) keep_bounds(tagged);
  });

  if (Code::tail_biting && (keeps & kKeepsEnds) && slot.is_taken) copy_metrics(row.own, ends);
  if (is_balanced) {
    const auto refunds = own_values(starts);
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) row.own[own] -= refunds.of[own];
  }
  values.positions = code.positions + code.stages * Code::outputs;
  add_tail(team, values, row);
  const RankedState best = best_state(team, row);
  if (team.member > 0 || !slot.is_taken) return;
  notes[kBestEnd] = best.state();
  notes[kBestMetric] = best.metric();
  notes[kOffset] = offset;
}

// Makes the balanced start metrics from the first pass's end metrics.
extern "C" __global__ void __launch_bounds__(kPassThreads) backward_pass(const Code code, const Batch batch, int pass) {
  if constexpr (Code::tail_biting) {
    const Team team(batch.rows);
    if (team.is_idle(batch.slots(pass))) return;
    const Slot slot(team, batch, pass);
    Row<int> row{};
    Reader values{batch.llr.of(slot.frame), code.backward.positions};
    run_sections<Backward>(team, code, values, row, [](const Row<int>&) {});
    team.mirror(row);
    const auto ends = own_values(share_of(batch.ends, slot.frame, team.member));
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) {
      row.own[own] = team.has_state(own) ? balance(ends.of[own], row.own[own]) : 0;
    }
    copy_metrics(row.own, share_of(batch.starts, slot.number, team.member));
    if (team.member == 0 && slot.is_taken) batch.notes.of(slot.frame)[kStartsSlot] = slot.number;
  }
}

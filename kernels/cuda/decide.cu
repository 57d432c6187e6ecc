// After a forward pass: traceback, the CRC and tail-biting tests, compaction and counting. One thread per frame, except
// in find_tail_biters.
//
// Invariant: each frame is settled once, or joins the next pass, or is handed to the CPU.

// Returns the start states of the survivors into `states`, which are of frames and slots that lie a tile apart. Their
// waits for memory overlap. With `Write`, their input bits go to `decoded`.
template <bool Write, int Size>
GPUDEC_INLINE Bundle<uint32_t, Size> trace_back(const Code& code, const Batch& batch, uint32_t frame, uint32_t slot,
                                                Bundle<uint32_t, Size> states) {
  BitsFromTheEnd pending[Size] = {};
  int first_input = input_length(code);
  int word = input_words(code) - 1;
  for (int section = code.forward.count - 1; section >= 0; section--) {
    const auto tags =
        Bundle<int, Size>::from([&](int i) { return batch.tag(slot + i * kTileColumns, section, states.of[i]); });
    const KindEntry& kind = kind_of(code.forward, section);
    const auto branches = Bundle<PackedBranch, Size>::from([&](int i) {
      return PackedBranch{code.tables[kind.branches + PackedBranch::place(states.of[i], tags.of[i])]};
    });
    first_input -= kind.input_bits;
    const int spare = kBitsPerWord * word - first_input;
    GPUDEC_UNROLL
    for (int i = 0; i < Size; i++) {
      states.of[i] = branches.of[i].previous();
      if (!Write) continue;
      pending[i].put_before(branches.of[i].inputs(), kind.input_bits);
      if (spare >= 0) batch.decoded.of(frame + i * kTileColumns)[word] = pending[i].take_word(spare);
    }
    word -= spare >= 0;
  }
  return states;
}

template <bool Write>
GPUDEC_INLINE uint32_t trace_back(const Code& code, const Batch& batch, uint32_t frame, uint32_t slot, uint32_t state) {
  return trace_back<Write>(code, batch, frame, slot, Bundle<uint32_t, 1>{{state}}).of[0];
}

GPUDEC_INLINE bool passes_crc(const Code& code, const Batch& batch, uint32_t frame) {
  return !crc_failure(code, batch.decoded.of(frame));
}

// The caller's frames keep their verdict for store_decisions. Simulated ones are counted.
GPUDEC_INLINE void settle(const Code& code, const Batch& batch, const Findings& findings, uint32_t frame, bool ok,
                          uint32_t rank = 1) {
  const Column<uint32_t> notes = batch.notes.of(frame);
  if (!batch.is_simulated) {
    notes[kFound] = ok;
    notes[kRank] = rank;
    return;
  }
  int wrong_bits = 0;
  for (int i = 0; i < input_words(code); i++) {
    wrong_bits += __popc((batch.decoded.of(frame)[i] ^ batch.sent.of(frame)[i]) & code.message_masks[i]);
  }
  if (wrong_bits) atomicAdd(&findings.counters[kBitErrors], Count(wrong_bits));
  if (!ok) take_place(findings.counters[kErasures]);
  if (wrong_bits || !ok) findings.failed[take_place(findings.counters[kFailed])] = notes[kOrigin];
}

GPUDEC_INLINE void hand_off(const Batch& batch, const Findings& findings, uint32_t frame) {
  findings.hard[take_place(findings.counters[kHard])] = batch.notes.of(frame)[kOrigin];
}

// Returns whether the path in `decoded` is the decision. With `no_list`, a path that only fails the CRC is final.
GPUDEC_INLINE bool settle_best_path(const Code& code, const Batch& batch, const Findings& findings, uint32_t frame,
                                    bool returns, bool no_list) {
  if (Code::tail_biting && !returns) return false;
  const bool ok = passes_crc(code, batch, frame);
  if (ok || no_list) settle(code, batch, findings, frame, ok);
  return ok || no_list;
}

// A frame whose best path is no codeword joins the next pass or, after the last, goes to the CPU.
extern "C" __global__ void __launch_bounds__(kThreads)
    decide(const Code code, const Batch batch, const Findings findings, int pass, int is_last, int no_list) {
  const uint32_t slot = thread_index();
  if (slot >= batch.slots(pass)) return;
  const uint32_t frame = batch.frame_in(pass, slot);
  const Column<uint32_t> notes = batch.notes.of(frame);
  if (notes[kUnsuited]) return hand_off(batch, findings, frame);
  const uint32_t end = notes[kBestEnd];
  if (settle_best_path(code, batch, findings, frame, trace_back<true>(code, batch, frame, slot, end) == end, no_list)) {
    if (pass > 0 && batch.is_simulated) take_place(findings.counters[kSettledLater]);
  } else if (is_last) {
    hand_off(batch, findings, frame);
  } else {
    batch.enqueue(pass + 1, frame);
  }
}

// For the wrap-around Viterbi algorithm, one thread per frame and state: the best survivor that bites its tail,
// as a RankedState in best_biting, which the host sets to all ones before.
extern "C" __global__ void __launch_bounds__(kThreads) find_tail_biters(const Code code, const Batch batch, int pass) {
  if constexpr (Code::tail_biting) {
    const uint32_t slot = thread_index() % batch.frames;
    const uint32_t state = thread_index() / batch.frames;
    if (slot >= batch.slots(pass) || state >= kStates) return;
    const uint32_t frame = batch.frame_in(pass, slot);
    if (trace_back<false>(code, batch, frame, slot, state) != state) return;
    const int metric = metric_in(batch.ends, frame, state) - (pass ? metric_in(batch.starts, slot, state) : 0);
    atomicMin(&batch.best_biting[slot], RankedState::of(metric, state).word);
  }
}

// Keeps the best tail-biting survivor of all passes, and stops once the best path is one.
extern "C" __global__ void __launch_bounds__(kThreads)
    decide_wrapped(const Code code, const Batch batch, const Findings findings, int pass, int is_last) {
  if constexpr (Code::tail_biting) {
    const uint32_t slot = thread_index();
    if (slot >= batch.slots(pass)) return;
    const uint32_t frame = batch.frame_in(pass, slot);
    const Column<uint32_t> note = batch.notes.of(frame);
    if (note[kUnsuited]) return hand_off(batch, findings, frame);
    const uint32_t end = note[kBestEnd];
    const RankedState biting{batch.best_biting[slot]};
    const bool had_one = pass && note[kFound];
    const uint32_t metric = biting.metric() + note[kOffset];
    const bool is_better = biting.exists() && (!had_one || int(metric - note[kFoundMetric]) < 0);
    if (is_better) note[kFoundMetric] = metric;
    if (is_better || !had_one) trace_back<true>(code, batch, frame, slot, is_better ? biting.state() : end);
    note[kFound] = had_one || biting.exists();
    if (is_last || trace_back<false>(code, batch, frame, slot, end) == end) {
      if (pass > 0 && batch.is_simulated) take_place(findings.counters[kSettledLater]);
      settle(code, batch, findings, frame, note[kFound] && passes_crc(code, batch, frame));
    } else {
      batch.enqueue(pass + 1, frame);
    }
  }
}

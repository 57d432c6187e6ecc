// After a forward pass: the best end state, traceback, the CRC and tail-biting tests, compaction and counting.
// One thread per frame, except in find_tail_biters.

// Where settled frames go when the caller's LLRs are decoded. In a simulation they are only counted.
#define OUTPUT_PARAMETERS int simulating, uint8_t *out_bits, uint8_t *out_ok, long long *out_rank
#define OUTPUT \
  Output { simulating, out_bits, out_ok, out_rank }

struct Output {
  int simulating;
  uint8_t* bits;
  uint8_t* ok;
  long long* rank;
};

constexpr int kNibbleBits = 4;
constexpr int kLargestCost = 0x7FFFFFFF;

GPUDEC_INLINE uint32_t best_end(const Batch& batch, uint32_t frame, bool refund) {
  constexpr int tail_bits = CodeSizes::tail_stages * CodeSizes::outputs;
  constexpr int nibbles = divide_up(tail_bits, kNibbleBits);
  const uint32_t* tail_positions = batch.tables + at::positions + CodeSizes::stages * CodeSizes::outputs;
  int tail[tail_bits + 1];
  GPUDEC_UNROLL
  for (int bit = 0; bit < tail_bits; bit++) tail[bit] = batch.of(batch.llr, frame)[tail_positions[bit]];
  int best = kLargestCost;
  uint32_t best_state = 0;
  for (int state = 0; state < kStates; state++) {
    int cost = batch.states_of(batch.ends, frame)[state];
    if (refund) cost -= batch.states_of(batch.starts, frame)[state];
    GPUDEC_UNROLL
    for (int bit = 0; bit < tail_bits; bit++)
      if (bit_of(batch.tables[at::tail_labels + state * nibbles + bit / kNibbleBits], bit % kNibbleBits))
        cost += tail[bit];
    if (cost < best) {
      best = cost;
      best_state = state;
    }
  }
  return best_state;
}

// Returns the start state of the survivor into `state`. With `Write`, its input bits go to `decoded`.
template <bool Write>
GPUDEC_INLINE uint32_t trace_back(const Batch& batch, uint32_t frame, uint32_t seat, uint32_t state) {
  BitsFromTheEnd pending{};
  int first_input = kInputBits;
  int word = kWords - 1;
  for (int section = Forward::sections - 1; section >= 0; section--) {
    const KindEntry& kind = kind_of<Forward>(batch.tables, section);
    const PackedBranch branch{
        batch.tables[kind.branches + PackedBranch::place(state, batch.tag(seat, section, state))]};
    state = branch.previous();
    if (!Write) continue;
    pending.put_before(branch.inputs(), kind.input_bits);
    first_input -= kind.input_bits;
    const int spare = kBitsPerWord * word - first_input;
    if (spare >= 0) batch.of(batch.decoded, frame)[word--] = pending.take_word(spare);
  }
  return state;
}

GPUDEC_INLINE bool passes_crc(const Batch& batch, uint32_t frame) {
  return !crc_failure(Code(batch.tables), batch.of(batch.decoded, frame));
}

GPUDEC_INLINE void settle(const Batch& batch, const Output& output, uint32_t frame, bool ok) {
  const Code code(batch.tables);
  const Column<uint32_t> decoded = batch.of(batch.decoded, frame);
  if (output.simulating) {
    int wrong_bits = 0;
    for (int i = 0; i < kWords; i++)
      wrong_bits += __popc((decoded[i] ^ batch.of(batch.sent, frame)[i]) & code.message_masks[i]);
    if (wrong_bits) atomicAdd(&batch.counters[kBitErrors], Count(wrong_bits));
    if (!ok) atomicAdd(&batch.counters[kErasures], Count(1));
    if (wrong_bits || !ok) batch.failed[atomicAdd(&batch.counters[kFailed], Count(1))] = frame;
    return;
  }
  for (int i = 0; i < kMessageBits; i++) {
    const uint32_t position = code.message_positions[i];
    output.bits[Count(frame) * kMessageBits + i] = bit_of(decoded[position / kBitsPerWord], position % kBitsPerWord);
  }
  output.ok[frame] = ok;
  output.rank[frame] = 1;
}

GPUDEC_INLINE void hand_off(const Batch& batch, uint32_t frame) {
  batch.hard[atomicAdd(&batch.counters[kHard], Count(1))] = frame;
}

// A frame whose best path is no codeword joins the next pass or, after the last, goes to the CPU.
// With `no_list`, a path that only fails the CRC is final.
extern "C" __global__ void decide(BATCH_PARAMETERS, OUTPUT_PARAMETERS, int pass, int balanced, int is_last,
                                  int no_list) {
  const Batch batch = BATCH;
  const uint32_t seat = thread_index();
  if (seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  if (batch.of(notes, frame)[kUnsuited]) return hand_off(batch, frame);
  const uint32_t end = best_end(batch, frame, balanced);
  const uint32_t start = trace_back<true>(batch, frame, seat, end);
  if (!CodeSizes::tail_biting || start == end) {
    const bool ok = passes_crc(batch, frame);
    if (ok || no_list) return settle(batch, OUTPUT, frame, ok);
  }
  if (is_last) hand_off(batch, frame);
  else batch.enqueue(pass + 1, frame);
}

// For the wrap-around Viterbi algorithm, one thread per frame and state: the cheapest survivor that bites its tail,
// as a RankedState in best_biting, which the host sets to all ones before.
extern "C" __global__ void find_tail_biters(BATCH_PARAMETERS, int pass) {
  const Batch batch = BATCH;
  const uint32_t seat = thread_index() % frames;
  const uint32_t state = thread_index() / frames;
  if (seat >= batch.queued(pass) || state >= kStates) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  if (trace_back<false>(batch, frame, seat, state) != state) return;
  const int cost = batch.states_of(ends, frame)[state] - (pass ? batch.states_of(starts, frame)[state] : 0);
  atomicMin(&best_biting[seat], RankedState::of(cost, state).word);
}

// Keeps the best tail-biting survivor of all passes, and stops once the best path is one.
extern "C" __global__ void decide_wrapped(BATCH_PARAMETERS, OUTPUT_PARAMETERS, int pass, int is_last) {
  const Batch batch = BATCH;
  const uint32_t seat = thread_index();
  if (seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  const Column<uint32_t> note = batch.of(notes, frame);
  if (note[kUnsuited]) return hand_off(batch, frame);
  const uint32_t end = best_end(batch, frame, false);
  const RankedState biting{best_biting[seat]};
  const bool had_one = pass && note[kFound];
  const bool has_one = biting.exists();
  const uint32_t cost = biting.cost() + note[kOffset];
  if (has_one && (!had_one || int(cost - note[kFoundCost]) < 0)) {
    note[kFoundCost] = cost;
    trace_back<true>(batch, frame, seat, biting.state());
  } else if (!had_one) {
    trace_back<true>(batch, frame, seat, end);
  }
  note[kFound] = had_one || has_one;
  if (is_last || trace_back<false>(batch, frame, seat, end) == end)
    settle(batch, OUTPUT, frame, note[kFound] && passes_crc(batch, frame));
  else batch.enqueue(pass + 1, frame);
}

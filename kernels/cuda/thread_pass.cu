// Add-compare-select with one thread per frame, for up to 64 states. Every state index is a constant, so the metrics
// stay in registers, and there are no shuffles or barriers. Only the tags go to memory, eight to a word.

template <int Bits>
GPUDEC_INLINE int label_cost(const int* y, int label) {
  int cost = 0;
  GPUDEC_UNROLL
  for (int bit = 0; bit < Bits; bit++)
    if (bit_of(label, bit)) cost += y[bit];
  return cost;
}

// One section, which lowers every metric by that of state 0. Calls keep(state, metric with its tag).
template <class Kind, class Keep>
GPUDEC_INLINE void add_compare_select(const int (&in)[kStates], const int (&y)[Kind::label_bits], Keep keep) {
  const int bias = in[0];
  if constexpr (Kind::shape == kShift) {
    constexpr int steps = Kind::tag_bits;
    constexpr int size = power_of_two(steps);
    constexpr int blocks = kStates / size;
    constexpr int n = CodeSizes::outputs;
    GPUDEC_UNROLL
    for (int block = 0; block < blocks; block++) {
      int metric[size];
      GPUDEC_UNROLL
      for (int i = 0; i < size; i++) metric[i] = in[block * size + i];
      shift_block<steps>(metric, [&](int step, int index, int oldest, int newest) {
        const int label = Kind::block((block * steps + step) * size + index) ^ oldest * Kind::oldest_flip ^
                          newest * Kind::newest_flip;
        return label_cost<n>(y + step * n, label) + oldest * power_of_two(step) - (step ? 0 : bias);
      });
      GPUDEC_UNROLL
      for (int i = 0; i < size; i++) keep(block + i * blocks, metric[i]);
    }
  } else if constexpr (Kind::shape == kDual) {
    const DualCosts<int> costs(y[0], y[1], y[2], y[3]);
    GPUDEC_UNROLL
    for (int block = 0; block < kStates / 8; block++) {
      int metric[8];
      GPUDEC_UNROLL
      for (int i = 0; i < 8; i++) metric[i] = in[Kind::block(16 * block + i)] - bias;
      const auto out = [&](int i, int best) { keep(Kind::block(16 * block + 8 + i), best); };
      if (block < Kind::even_blocks) dual_block<false>(metric, costs, out);
      else dual_block<true>(metric, costs, out);
    }
  } else {
    GPUDEC_UNROLL
    for (int state = 0; state < kStates; state++) {
      int best = 0;
      GPUDEC_UNROLL
      for (int tag = 0; tag < power_of_two(Kind::tag_bits); tag++) {
        const int cost = label_cost<Kind::label_bits>(y, Kind::label(PackedBranch::place(state, tag))) + tag - bias;
        const int candidate = in[Kind::previous(PackedBranch::place(state, tag))] + cost;
        best = tag ? smaller(best, candidate) : candidate;
      }
      keep(state, best);
    }
  }
}

template <class Kind, bool KeepTags>
GPUDEC_INLINE void run_section(int (&metric)[kStates], Column<int> llr, const uint32_t*& positions,
                               Column<uint32_t>& tags, uint32_t& offset) {
  int y[Kind::label_bits];
  int next[kStates];
  TagWord packed[kTagWords] = {};
  GPUDEC_UNROLL
  for (int bit = 0; bit < Kind::label_bits; bit++) y[bit] = llr[*positions++];
  offset += metric[0];
  add_compare_select<Kind>(metric, y, [&](int state, int best) {
    next[state] = untagged(best);
    packed[state / TagWord::kStates].put(state, best);
  });
  GPUDEC_UNROLL
  for (int state = 0; state < kStates; state++) metric[state] = next[state];
  if (KeepTags) {
    GPUDEC_UNROLL
    for (int word = 0; word < kTagWords; word++) tags[word] = packed[word].word;
    tags.data = &tags[0] + kTagWords * tags.stride;
  }
}

// A shift register's first section may be shorter than the rest.
template <class Trellis, bool KeepTags>
GPUDEC_INLINE uint32_t run_sections(const Batch& batch, uint32_t frame, uint32_t seat, int (&metric)[kStates]) {
  const uint32_t* positions = batch.tables + Trellis::positions;
  const Column<int> llr = batch.of(batch.llr, frame);
  Column<uint32_t> tags = batch.of(batch.tags, seat);
  uint32_t offset = 0;
  if constexpr (Trellis::short_first)
    run_section<typename Trellis::First, KeepTags>(metric, llr, positions, tags, offset);
#pragma unroll 1
  for (int section = Trellis::short_first; section < Trellis::sections; section++)
    run_section<typename Trellis::Last, KeepTags>(metric, llr, positions, tags, offset);
  return offset;
}

extern "C" __global__ void __launch_bounds__(kPassThreads) forward_pass(BATCH_PARAMETERS, int pass, int balanced) {
  const Batch batch = BATCH;
  const uint32_t seat = thread_index();
  if (seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  int metric[kStates];
  GPUDEC_UNROLL
  for (int state = 0; state < kStates; state++) metric[state] = start_cost(batch, frame, pass, balanced, state);
  batch.of(notes, frame)[kOffset] = run_sections<Forward, true>(batch, frame, seat, metric);
  int* end = batch.states_of(ends, frame).data;
  GPUDEC_UNROLL
  for (int state = 0; state < kStates; state++) end[Count(state) * capacity] = metric[state];
}

extern "C" __global__ void __launch_bounds__(kPassThreads) backward_pass(BATCH_PARAMETERS, int pass) {
  const Batch batch = BATCH;
  const uint32_t seat = thread_index();
  if (!CodeSizes::tail_biting || seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  int metric[kStates] = {};
  run_sections<Backward, false>(batch, frame, seat, metric);
  GPUDEC_UNROLL
  for (int state = 0; state < kStates; state++) store_balance(batch, frame, state, metric[state]);
}

// Add-compare-select with one block per frame, for trellises that do not fit a thread's registers. The threads share
// the states of a section. Two rows of metrics lie in shared memory or, where the device has too little, in `middle`.

extern __shared__ int shared_memory[];

// Fills costs[group][label] for the groups of `width` bits in a section's label.
GPUDEC_INLINE void fill_costs(int* costs, int width, int label_bits, Column<int> llr, const uint32_t* positions) {
  const int groups = divide_up(label_bits, width);
  for (int entry = threadIdx.x; entry < groups * power_of_two(width); entry += blockDim.x) {
    const int first = entry / power_of_two(width) * width;
    int cost = 0;
    for (int bit = 0; bit < width && first + bit < label_bits; bit++)
      if (bit_of(entry, bit)) cost += llr[positions[first + bit]];
    costs[entry] = cost;
  }
}

template <class Kind, class Keep>
GPUDEC_INLINE void shift_section(const uint32_t* butterflies, const int* costs, const int* in, Keep keep) {
  constexpr int steps = Kind::tag_bits;
  constexpr int size = power_of_two(steps);
  constexpr int blocks = kStates / size;
  for (int block = threadIdx.x; block < blocks; block += blockDim.x) {
    int metric[size];
    GPUDEC_UNROLL
    for (int i = 0; i < size; i++) metric[i] = in[block * size + i];
    shift_block<steps>(metric, [&](int step, int index, int oldest, int newest) {
      const int label = butterflies[(block * steps + step) * size + index];
      return costs[label ^ oldest * Kind::oldest_flip ^ newest * Kind::newest_flip] + oldest * power_of_two(step);
    });
    GPUDEC_UNROLL
    for (int i = 0; i < size; i++) keep(block + i * blocks, metric[i]);
  }
}

template <class Keep>
GPUDEC_INLINE void table_section(const uint32_t* tables, const KindEntry& kind, const int* costs, const int* in,
                                 Keep keep) {
  for (uint32_t state = threadIdx.x; state < kind.out_states; state += blockDim.x) {
    int best = 0;
    for (int tag = 0; tag < power_of_two(kind.tag_bits); tag++) {
      const uint32_t branch = PackedBranch::place(state, tag);
      const int candidate =
          in[PackedBranch{tables[kind.branches + branch]}.previous()] + costs[tables[kind.labels + branch]] + tag;
      best = tag ? smaller(best, candidate) : candidate;
    }
    keep(state, best);
  }
}

// Starts from start(state), and returns the end row.
template <class Trellis, bool KeepTags, class Start>
GPUDEC_INLINE const int* run_sections(const Batch& batch, uint32_t frame, uint32_t seat, Start start,
                                      uint32_t& offset) {
  int* const costs = shared_memory;
  int* in = kSharedRows ? shared_memory + kCostEntries : batch.middle + Count(seat) * 2 * kWidest;
  int* out = in + kWidest;
  for (int state = threadIdx.x; state < kStates; state += blockDim.x) in[state] = start(state);
  const uint32_t* positions = batch.tables + Trellis::positions;
  for (int section = 0; section < Trellis::sections; section++) {
    const KindEntry& kind = kind_of<Trellis>(batch.tables, section);
    constexpr bool shifts = Trellis::Last::shape == kShift;
    fill_costs(costs, shifts ? CodeSizes::outputs : kind.label_bits, kind.label_bits, batch.of(batch.llr, frame),
               positions);
    __syncthreads();
    const int bias = in[0];
    uint8_t* const tags = batch.tag_bytes(seat, section);
    const auto keep = [&](int state, int best) {
      out[state] = untagged(best) - bias;
      if (KeepTags) tags[state] = best & kTagMask;
    };
    if constexpr (!shifts) table_section(batch.tables, kind, costs, in, keep);
    else if (Trellis::short_first && section == 0)
      shift_section<typename Trellis::First>(batch.tables + kind.blocks, costs, in, keep);
    else shift_section<typename Trellis::Last>(batch.tables + kind.blocks, costs, in, keep);
    __syncthreads();
    offset += bias;
    positions += kind.label_bits;
    int* const written = out;
    out = in;
    in = written;
  }
  return in;
}

extern "C" __global__ void __launch_bounds__(kPassThreads) forward_pass(BATCH_PARAMETERS, int pass, int balanced) {
  const Batch batch = BATCH;
  const uint32_t seat = blockIdx.x;
  if (seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  uint32_t offset = 0;
  const auto start = [&](int state) { return start_cost(batch, frame, pass, balanced, state); };
  const int* end = run_sections<Forward, true>(batch, frame, seat, start, offset);
  for (int state = threadIdx.x; state < kStates; state += blockDim.x) batch.states_of(ends, frame)[state] = end[state];
  if (threadIdx.x == 0) batch.of(notes, frame)[kOffset] = offset;
}

extern "C" __global__ void __launch_bounds__(kPassThreads) backward_pass(BATCH_PARAMETERS, int pass) {
  const Batch batch = BATCH;
  const uint32_t seat = blockIdx.x;
  if (!CodeSizes::tail_biting || seat >= batch.queued(pass)) return;
  const uint32_t frame = batch.frame_in(pass, seat);
  uint32_t offset = 0;
  const int* end = run_sections<Backward, false>(
      batch, frame, seat, [](int) { return 0; }, offset);
  for (int state = threadIdx.x; state < kStates; state += blockDim.x) store_balance(batch, frame, state, end[state]);
}

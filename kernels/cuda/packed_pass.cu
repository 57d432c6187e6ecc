// The first pass of `decode` on int8 values, with two frames in each register, and its traceback. Its plain twins are
// load_llrs, forward_pass and decide, which take every frame that this leaves open from the beginning.
//
// Invariant: the metrics differ from the 32-bit ones by a power of two and a constant for each row, so all tags are the
// same. No half overflows, since the host uses this only where a row and half a section fit either side of kCentre.

using TaggedPair = Pair<true>;
using Int8Reader = PairReader<TaggedPair, kTags>;

constexpr int kInt8Zero = 128;

// The warp reads along its 32 rows, and each lane puts one position into all their columns. Returns a bit for each row
// with a value that a byte cannot hold once it is inverted.
GPUDEC_INLINE Word load_bytes(const Code& code, const signed char* rows, uint32_t count, Column<Unit> first_column) {
  constexpr int kAtOnce = 16;
  Word misfits = 0;
  for (uint32_t position = lane(); position < uint32_t(code.block_length); position += kLanes) {
    uint8_t* const bytes = &byte_at(first_column, code.byte_places[position]);
    const int sign = code.inverted[position] ? -1 : 1;
#pragma unroll 1
    for (uint32_t first = 0; first < kLanes; first += kAtOnce) {
      const auto values = Bundle<int, kAtOnce>::from(
          [&](int i) { return rows[smaller(first + i, count - 1) * code.block_length + position]; });
      GPUDEC_UNROLL
      for (int i = 0; i < kAtOnce; i++) {
        const int byte = values.of[i] * sign + kInt8Zero;
        bytes[(first + i) * sizeof(Unit)] = byte;
        misfits |= byte >> 8 << (first + i);
      }
    }
  }
  return over_warp(misfits, [](Word a, Word b) { return a | b; });
}

// Hard decisions have their ties broken, and a frame of zeros is an erasure. Both are left to the 32-bit passes.
GPUDEC_INLINE bool has_soft_values(const Code& code, Column<Unit> bytes) {
  int size = 0;
  for (int position = 0; position < code.block_length; position++) {
    const int value = byte_at(bytes, code.byte_places[position]) - kInt8Zero;
    const int own = value < 0 ? -value : value;
    if (own && (Code::open_start || (size && own != size))) return true;
    size = own ? own : size;
  }
  return false;
}

GPUDEC_INLINE void store_tags(const Row<TaggedPair>& row, Column<uint32_t> first, Column<uint32_t> second) {
  constexpr int kInHalf = TagWord::kStates / 2;
  GPUDEC_UNROLL
  for (int word = 0; word < kTagWords; word++) {
    const auto halves = Bundle<Word, 2>::from([&](int half) {
      Word nibbles = 0;
      GPUDEC_UNROLL
      for (int i = kInHalf - 1; i >= 0; i--) {
        const Word tags = tag_of(row.own[((2 * word + half) * kInHalf + i) % kOwnStates]).word;
        nibbles = i == kInHalf - 1 ? tags : multiply_add(nibbles, kNibbleValues * unknown_one, tags);
      }
      return nibbles;
    });
    first[word] = pick_bytes(halves.of[0], halves.of[1], 0x5410);
    second[word] = pick_bytes(halves.of[0], halves.of[1], 0x7632);
  }
}

// One frame's values of a pair. The tail's metrics need more than 15 bits.
struct OneOfPair {
  Int8Reader pair;
  int frame;

  template <int Size>
  GPUDEC_INLINE Bundle<int, Size> take() {
    auto y = pair.take<Size>();
    y += kLargestInt8Metric;
    return Bundle<int, Size>::from([&](int i) { return y.of[i].of_frame(frame) - kLargestInt8Metric; });
  }
};

template <class Trellis>
GPUDEC_INLINE void run_packed_pass(const Team& team, const Code& code, const Batch& batch, uint32_t frame,
                                   Int8Reader& values, Row<TaggedPair>& row) {
  constexpr int kBarred = kMixingStages * Code::outputs * kLargestInt8Metric + kTags;
  start_from<TaggedPair>(team, kCentre, kCentre + kBarred, row);
  uint32_t* tags = batch.tags.of(frame).data;
  int section = 0;
  run_sections<Trellis>(team, code, values, row, [&](Row<TaggedPair>& tagged) {
    store_tags(tagged, {tags}, {tags + batch.tags.rows * kTileColumns});
    tags += kTagWords * kTileColumns;
    if (Code::tail_biting || Code::open_start || ++section >= kMixingStages) return;
    // States that no path has reached yet would drift out of range. This far behind, they still lose against all
    // others.
    TaggedPair ceiling = untagged(tagged.own[0]);
    ceiling += kBarred;
    GPUDEC_UNROLL
    for (int own = 1; own < kOwnStates; own++) tagged.own[own] = smaller(tagged.own[own], ceiling);
  });
}

// A warp has 64 frames in two tiles, and a lane the same column of both.
extern "C" __global__ void __launch_bounds__(kThreads)
    packed_pass(const Code code, const Batch batch, const Findings findings, const signed char* rows, int no_list) {
  if constexpr (kHasPackedPass) {
    const uint32_t first = 2 * (thread_index() - lane());
    if (first >= batch.frames) return;
    const auto bytes_of = [&](uint32_t column) {
      return scratch(batch.bytes, 2 * kThreads, 2 * kLanes * warp_in_block() + column);
    };
    Word is_suited = 0;
#pragma unroll 1
    for (uint32_t half = 0; half < 2; half++) {
      const uint32_t row = smaller(first + half * kLanes, batch.frames - 1);
      const Word misfits =
          load_bytes(code, rows + Count(row) * code.block_length, batch.frames - row, bytes_of(half * kLanes));
      const Column<Unit> own = bytes_of(half * kLanes + lane());
      fill_punctured(code, kInt8Zero, 0, 1, own);
      __syncwarp();
      is_suited |= (!bit_of(misfits, lane()) && has_soft_values(code, own)) << half;
    }
    const Team team(nullptr);
    Int8Reader values{{{code, bytes_of(lane()), 0}, {code, bytes_of(kLanes + lane()), 0}}, kInt8Zero};
    Row<TaggedPair> row;
    run_packed_pass<Forward>(team, code, batch, first + lane(), values, row);
    const auto ends = Bundle<uint32_t, 2>::from([&](int half) {
      Row<int> totals;
      GPUDEC_UNROLL
      for (int own = 0; own < kOwnStates; own++) totals.own[own] = row.own[own].of_frame(half);
      OneOfPair tail{values, half};
      add_tail(team, tail, totals);
      return best_state(team, totals).state();
    });
    const auto starts = trace_back<true>(code, batch, first + lane(), first + lane(), ends);
#pragma unroll 1
    for (uint32_t half = 0; half < 2; half++) {
      const uint32_t frame = first + half * kLanes + lane();
      if (frame >= batch.frames) return;
      batch.notes.of(frame)[kOrigin] = frame;
      const bool returns = half ? starts.of[1] == ends.of[1] : starts.of[0] == ends.of[0];
      if (!bit_of(is_suited, half) || !settle_best_path(code, batch, findings, frame, returns, no_list)) {
        findings.open[take_place(batch.queued[0])] = frame;
      }
    }
  }
}

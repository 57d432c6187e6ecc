// Transposes frames into SIMD lanes and out of them: the caller's rows, or those that shared/channel.hpp draws.
// A lane never sees another, so a frame's values do not depend on its batch.

// Calls take(first, words) with words[i] holding the 32-bit word first + i of each row, a row to a lane.
template <class Take>
GPUDEC_INLINE void transpose_rows(const char* const* rows, int row_stride, size_t row_bytes, Take take) {
  for (size_t done = 0; done < row_bytes; done += sizeof(Word)) {
    Word words[kWordLanes];
    if (done + sizeof(Word) <= row_bytes) {
      GPUDEC_UNROLL
      for (int lane = 0; lane < kWordLanes; lane++)
        std::memcpy(&words[lane], rows[lane * row_stride] + done, sizeof(Word));
    } else {
      char rest[kWordLanes][sizeof(Word)] = {};
      for (int lane = 0; lane < kWordLanes; lane++)
        std::memcpy(rest[lane], rows[lane * row_stride] + done, row_bytes - done);
      GPUDEC_UNROLL
      for (int lane = 0; lane < kWordLanes; lane++) std::memcpy(&words[lane], rest[lane], sizeof(Word));
    }
    transpose(words);
    take(done / 4, words);
  }
}

// Puts frames[first], ... into the lanes of the batch. Spare lanes repeat the last frame.
template <class Metric>
void fill_lanes(const Frames& frames, size_t first, Batch<Metric>& batch) {
  batch.count = int(std::min<size_t>(batch.kLanes, frames.count - first));
  batch.skipped = {};
  for (int lane = 0; lane < batch.kLanes; lane++) batch.frames[lane] = frames[first + std::min(lane, batch.count - 1)];
}

// Rows are read side by side, which hides them from the processor's own prefetching unless they are long.
GPUDEC_INLINE void prefetch_rows(const SoftRows& rows, const Frames& frames, size_t first, size_t count) {
  constexpr size_t kLineBytes = 64;
  constexpr size_t kMostBytes = 1024;  // a judgement that affects only speed
  for (size_t i = first; i < std::min(first + count, frames.count); i++)
    for (size_t byte = 0; byte < std::min(rows.row_bytes, kMostBytes); byte += kLineBytes)
      __builtin_prefetch(rows.row(frames[i]) + byte, 0, 2);
}

// The numbers of a vector of frames, in the two halves that Philox takes.
struct FrameIndices {
  Word low;
  Word high;

  explicit FrameIndices(const uint64_t* frames) {
    for (int lane = 0; lane < kWordLanes; lane++) {
      low[lane] = low_half(frames[lane]);
      high[lane] = high_half(frames[lane]);
    }
  }
};

GPUDEC_INLINE Int signed_byte(Word word, int index) { return as_int(word << (24 - 8 * index)) >> 24; }

// Two words' low, or high, 16 bits side by side, with those of `even` first.
GPUDEC_INLINE Word low_shorts(Word even, Word odd) { return (even & 0xFFFFu) | (odd << 16); }
GPUDEC_INLINE Word high_shorts(Word even, Word odd) { return (even >> 16) | (odd & 0xFFFF0000u); }

// The signed high byte of each 16 bits, times 8, which leaves space for a tag.
GPUDEC_INLINE Vector<int16_t> high_byte_as_metric(Vector<uint16_t> two_bytes) {
  return untagged((Vector<int16_t>)two_bytes >> 5);
}

// The lanes whose values but 0 all have one size. A few values are enough to rule most frames out.
inline Vector<int16_t> hard_lanes(const Vector<int16_t>* llr, int length) {
  using Sizes = Vector<uint16_t>;
  constexpr int kValuesPerLook = 8;  // a judgement that affects only speed
  Sizes peak{};
  Sizes below_least = ~Sizes{};
  for (int i = 0; i < length; i++) {
    const Sizes size = (Sizes)(llr[i] < 0 ? -llr[i] : llr[i]);
    peak = peak < size ? size : peak;
    below_least = smaller<Sizes>(below_least, size - 1);
    if (i % kValuesPerLook == kValuesPerLook - 1 && !any(below_least + 1 == peak)) break;
  }
  return below_least + 1 == peak;
}

// The commonest symbols, with two bits and a metric for each label, get unrolled loops, as all do in CUDA.
struct PairRows {
  static constexpr int sent_length = 0;
  static constexpr int symbol_bits = 2;
  static constexpr int symbol_rows = 3;

  int block_length;
};

// receive_groups, compiled once for all its callers. Its arguments are copies, which no vector store can alias.
__attribute__((noinline)) inline Real receive_rows(const EncoderTables code, const Channel channel,
                                                   const FrameIndices indices, bool flips, Real* rows) {
  if (code.symbol_bits == PairRows::symbol_bits && code.symbol_rows == PairRows::symbol_rows)
    return receive_groups(PairRows{code.block_length}, channel, indices.low, indices.high, flips, rows);
  return receive_groups(code, channel, indices.low, indices.high, flips, rows);
}

// For the early exit on a code that is not bitwise: the rows flipped by the word sent. Returns their largest magnitude.
// `inputs` is only scratch.
inline Real draw_flipped_rows(const EncoderTables code, const Channel channel, const FrameIndices& indices,
                              Word* inputs, Real* rows) {
  if (needs_labels(channel)) draw_signs(code, channel, indices.low, indices.high, inputs, rows);
  return receive_rows(code, channel, indices, true, rows);
}

class FrameLoader {
 public:
  explicit FrameLoader(const EncoderTables& code)
      : code_(code),
        soft_(code.block_length + GPUDEC_VECTOR_BYTES),
        bytes_(2 * (code.block_length / 4 + kWordLanes)),
        has_inversions_(std::count(code.inverted, code.inverted + code.block_length, 1u) > 0) {}

  Real* soft() const { return soft_.data(); }

  void draw(const Channel& channel, const uint64_t* frames, Word* inputs) {
    const FrameIndices indices(frames);
    const EncoderTables code = code_;  // copies, which no vector store can alias
    const Channel own_channel = channel;
    draw_signs(code, own_channel, indices.low, indices.high, inputs, soft());
    if (is_bitwise(code)) receive_bits(code, own_channel, indices.low, indices.high, soft());
    else receive_rows(code, own_channel, indices, false, soft());
  }

  void load_floats(const SoftRows& source, const uint64_t* frames) {
    const char* rows[kWordLanes];
    find_rows(source, frames, kWordLanes, rows);
    const int length = code_.block_length;
    Real* const out = soft();
    if (source.type == SoftType::int8)
      return transpose_rows(rows, 1, length, [&](size_t first, const Word* words) {
        for (int i = 0; i < 4 * kWordLanes; i++) out[4 * first + i] = to_real(signed_byte(words[i / 4], i % 4));
      });
    if (source.type == SoftType::float64) {
      narrowed_.resize(size_t(kWordLanes) * length);
      for (int lane = 0; lane < kWordLanes; lane++) {
        float* narrow = &narrowed_[size_t(lane) * length];
        const double* wide = reinterpret_cast<const double*>(rows[lane]);
        bool vanished = false;
        for (int i = 0; i < length; i++) {
          narrow[i] = float(wide[i]);
          vanished |= (narrow[i] == 0) & (wide[i] != 0);
        }
        if (vanished) narrow[0] = std::numeric_limits<float>::infinity();  // which sends the frame to 64-bit metrics
        rows[lane] = reinterpret_cast<const char*>(narrow);
      }
    }
    transpose_rows(rows, 1, 4 * size_t(length), [&](size_t first, const Word* words) {
      GPUDEC_UNROLL
      for (int i = 0; i < kWordLanes; i++) out[first + i] = as_real(words[i]);
    });
  }

  // int8 rows as 16-bit metrics: even and odd frames are transposed apart, as words, and then interleaved.
  void load_bytes(const SoftRows& source, Batch<int16_t>& batch) {
    using Shorts = Vector<int16_t>;
    const char* rows[2 * kWordLanes];
    find_rows(source, batch.frames, 2 * kWordLanes, rows);
    const int length = code_.block_length;
    Word* const bytes = bytes_.data();
    for (int odd = 0; odd < 2; odd++)
      transpose_rows(rows + odd, 2, length, [&](size_t first, const Word* words) {
        GPUDEC_UNROLL
        for (int i = 0; i < kWordLanes; i++) bytes[2 * (first + i) + odd] = words[i];
      });
    Shorts* const llr = batch.llr.data();
    for (int i = 0; i < length; i += 2) {
      const Word even = bytes[i / 4 * 2];
      const Word odd = bytes[i / 4 * 2 + 1];
      const auto two = (Vector<uint16_t>)(i % 4 ? high_shorts(even, odd) : low_shorts(even, odd));
      llr[i] = high_byte_as_metric(two << 8);
      llr[i + 1] = high_byte_as_metric(two);  // row N, if it gets here, comes from the zero padding
    }
    for (int i = 0; has_inversions_ && i < length; i++)
      if (code_.inverted[i]) llr[i] = -llr[i];
  }

 private:
  static void find_rows(const SoftRows& source, const uint64_t* frames, int count, const char** rows) {
    for (int lane = 0; lane < count; lane++) rows[lane] = source.row(frames[lane]);
  }

  const EncoderTables& code_;
  Rows<float> soft_;
  Rows<uint32_t> bytes_;
  std::vector<float> narrowed_;
  const bool has_inversions_;
};

inline void generate(const EncoderTables& code, const Channel& channel, const Frames& frames, uint8_t* messages,
                     float* received) {
  FrameLoader loader(code);
  Rows<uint32_t> inputs(code.words());
  for (size_t first = 0; first < frames.count; first += kWordLanes) {
    uint64_t indices[kWordLanes];
    for (int lane = 0; lane < kWordLanes; lane++) indices[lane] = frames[std::min(first + lane, frames.count - 1)];
    loader.draw(channel, indices, inputs.data());
    for (size_t row = first; row < std::min(first + kWordLanes, frames.count); row++) {
      unpack_message(code, {inputs.lane(row - first), kWordLanes}, messages + row * code.message_length());
      for (int i = 0; i < code.block_length; i++) received[row * code.block_length + i] = loader.soft()[i][row - first];
    }
  }
}

// What the channel makes of given words, one value for each bit, or `by_label` for each label of each symbol. Of
// `shape` only block_length and symbol_bits count, and symbol_rows is symbol_bits.
inline void transmit(const EncoderTables& shape, const Channel& channel, const Frames& frames, const uint8_t* words,
                     bool by_label, float* received) {
  const auto ignore = [](auto) {};
  if (!(shape.symbol_bits ? with_modulation(channel, 1, ignore) : with_model(channel, ignore)))
    throw std::invalid_argument("the kernels have no model of this channel");
  const int length = shape.block_length;
  const int bits = shape.symbol_bits;
  Rows<float> rows(length + 3);
  for (size_t first = 0; first < frames.count; first += kWordLanes) {
    const int lanes = int(std::min<size_t>(kWordLanes, frames.count - first));
    uint64_t numbers[kWordLanes];
    for (int lane = 0; lane < kWordLanes; lane++) numbers[lane] = frames[first + std::min(lane, lanes - 1)];
    const FrameIndices indices(numbers);
    const auto bits_at = [&](int position) {
      Word found{};
      for (int lane = 0; lane < lanes && position < length; lane++)
        found[lane] = words[(first + lane) * length + position];
      return found;
    };
    if (by_label) {
      const size_t values = size_t(length / bits) << bits;
      for_each_symbol(shape, channel, indices.low, indices.high, 0, 1, [&](int symbol, auto send) {
        Word label{};
        for (int bit = 0; bit < bits; bit++) label = 2 * label + bits_at(symbol * bits + bit);
        send(label, [&](int error, Real metric) {
          for (int lane = 0; lane < lanes; lane++)
            received[(first + lane) * values + (symbol << bits) + (label[lane] ^ error)] = metric[lane];
        });
      });
      continue;
    }
    for (int i = 0; i < length + 3; i++) rows[i] = as_real(FloatBits::sign_from(bits_at(i)));
    if (bits) receive_rows(shape, channel, indices, false, rows.data());
    else receive_bits(shape, channel, indices.low, indices.high, rows.data());
    for (int lane = 0; lane < lanes; lane++)
      for (int i = 0; i < length; i++) received[(first + lane) * length + i] = rows[i][lane];
  }
}

inline void encode(const EncoderTables& code, const uint8_t* bits, bool with_crc, size_t count, uint8_t* words) {
  const int length = with_crc ? code.input_bits() : code.message_length();
  Rows<uint32_t> inputs(code.words());
  Rows<uint32_t> sent(code.block_length);
  for (size_t first = 0; first < count; first += kWordLanes) {
    const int lanes = int(std::min<size_t>(kWordLanes, count - first));
    std::memset(inputs.data(), 0, code.words() * sizeof(Word));
    // Where bit i goes to place i, a product gathers the lowest bits of eight bytes.
    const int in_bytes = with_crc || int(code.message_positions[length - 1]) == length - 1 ? length / 8 * 8 : 0;
    for (int lane = 0; lane < lanes; lane++)
      for (int i = 0; i < in_bytes; i += 8) {
        uint64_t eight;
        std::memcpy(&eight, bits + (first + lane) * length + i, sizeof eight);
        inputs.lane(lane)[i / 32 * kWordLanes] |= uint32_t(eight * 0x0102040810204080 >> 56) << (i % 32);
      }
    for (int i = in_bytes; i < length; i++) {
      const uint32_t position = with_crc ? i : code.message_positions[i];
      uint32_t* word = inputs.lane(0) + position / 32 * kWordLanes;
      for (int lane = 0; lane < lanes; lane++)
        word[lane] |= uint32_t(bits[(first + lane) * length + i]) << (position % 32);
    }
    if (!with_crc) append_crc(code, inputs.data());
    encode_inputs(code, inputs.data(),
                  [&](uint32_t position, Word sign) { sent[position] = sign >> FloatBits::kSignBit; });
    // Four rows are folded into the bytes of one, so that a lane is copied a word at a time.
    const size_t fours = code.block_length / 4;
    for (size_t i = 0; i < fours; i++)
      sent[i] = sent[4 * i] | sent[4 * i + 1] << 8 | sent[4 * i + 2] << 16 | sent[4 * i + 3] << 24;
    for (int lane = 0; lane < lanes; lane++) {
      const uint32_t* column = sent.lane(lane);
      uint8_t* row = words + (first + lane) * code.block_length;
      const size_t end = code.block_length;
      for (size_t i = 0; i < fours; i++) std::memcpy(row + 4 * i, column + i * kWordLanes, 4);
      for (size_t i = 4 * fours; i < end; i++) row[i] = uint8_t(column[i * kWordLanes]);
    }
  }
}

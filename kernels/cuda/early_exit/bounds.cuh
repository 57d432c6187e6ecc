// Draws a frame for the genie-aided early exit: its values, flipped by the word sent, as lower bounds of one byte each.
//
// Invariant: byte - zero < steps * value - kExactRounding. So a path that sends any 1 has a larger metric in the exact
// passes than these bytes give it. The plain twin is draw_frames.

// In steps. It covers the rounding of the floats here, of the exact passes, and of the weights of the dual sum.
constexpr float kExactRounding = 1.0f / 16;

constexpr bool kIsBitwise = !Code::sent_length && !Code::symbol_bits;

// Bytes run from 0 to `top`. A value above that range gets the top, and none lies below it.
struct ByteScale {
  float steps;  // for each unit of the values
  int zero;
  float top;

  // For values of at most `largest` in magnitude.
  static GPUDEC_INLINE ByteScale symmetric(const Code& code, Real largest) {
    return {(code.largest_byte / 2 - 1) / largest, code.largest_byte / 2, float(code.largest_byte)};
  }

  // Values more than 1.7 above their mean seldom decide anything, and are cut: a judgement that affects only speed.
  static GPUDEC_INLINE ByteScale of_awgn(const Code& code, Real amplitude) {
    const float steps = code.largest_byte / (kLargestNoise + 1.7f);
    return {steps, amplitude < kLargestNoise ? to_int((kLargestNoise - amplitude) * steps) + 2 : 1,
            float(code.largest_byte)};
  }

  // The byte of a b + offset, in the lowest bits of the result. The last sum rounds to the nearest whole number.
  GPUDEC_INLINE Word lower_bound(Real a, Real b, Real offset) const {
    constexpr float kWholeNumbers = 12582912.0f;  // 1.5 * 2^23, where floats are 1 apart
    const float shift = (offset * steps + (zero - 0.5f - kExactRounding)) / top;
    return as_word(__fmaf_rn(saturated_multiply_add(a, b, shift), top, kWholeNumbers));
  }
  // What one of the factors a and b must have been multiplied by.
  GPUDEC_INLINE Real gain() const { return steps / top; }
};

// Each of these turns four random words, and four bits that are sent, into four bytes.
struct ApproximateAwgn {
  ByteScale scale;
  Real amplitude;

  GPUDEC_INLINE ApproximateAwgn(const Code& code, Real awgn_amplitude)
      : scale(ByteScale::of_awgn(code, awgn_amplitude)), amplitude(awgn_amplitude) {}

  GPUDEC_INLINE void draw(const Word (&random)[4], Word sent, int first_bit, Word* bytes) const {
    constexpr int kFirstXorBothOthers = 0xF0 ^ (0xCC & 0xAA);
    GPUDEC_UNROLL
    for (int pair = 0; pair < 4; pair += 2) {
      const PolarNoise noise(random[pair], random[pair + 1]);
      const Word radius = as_word(noise.radius * scale.gain());
      GPUDEC_UNROLL
      for (int i = 0; i < 2; i++) {
        const Word sign = sent << (FloatBits::kSignBit - first_bit - pair - i);
        const Real flipped = as_real(three_way_logic<kFirstXorBothOthers>(radius, sign, FloatBits::kSign));
        bytes[pair + i] = scale.lower_bound(flipped, noise.direction[i], amplitude - kNoiseMargin);
      }
    }
  }
};

template <class Model>
struct ExactValues {
  ByteScale scale;
  Model model;

  GPUDEC_INLINE void draw(const Word (&random)[4], Word sent, int first_bit, Word* bytes) const {
    Real noise[4];
    model.draw(random, noise);
    GPUDEC_UNROLL
    for (int j = 0; j < 4; j++) {
      const Real flipped = model.flipped(noise[j], FloatBits::sign_from(sent >> (first_bit + j)));
      bytes[j] = scale.lower_bound(model.bounded(flipped), scale.gain(), 0);
    }
  }
};

GPUDEC_INLINE ApproximateAwgn source_of(const Code& code, const AwgnModel& model) { return {code, model.amplitude}; }

template <class Model>
GPUDEC_INLINE ExactValues<Model> source_of(const Code& code, const Model& model) {
  return {ByteScale::symmetric(code, model.largest()), model};
}

// The word sent, 128 bits at a time. It is an affine function of the random bits, and for a short code `word_sums` has
// what each of their nibbles adds to it, by [128 code bits][nibble][value]. That takes a tenth of the instructions of
// the CRC and the encoder, which a long code runs into the thread's scratch.
struct SentWord {
  const Code& code;
  const Channel& channel;
  WordPair index;
  Column<Word> encoded;

  GPUDEC_INLINE SentWord(const Code& code, const Channel& channel, const Exits& exits, WordPair index)
      : code(code), channel(channel), index(index), encoded(exits.words.of(thread_index())) {
    if (code.has_word_sums) return;
    const int words = divide_up(code.block_length, CodeBits::kBits) * CodeBits::kWords;
    for (int word = 0; word < words; word++) encoded[word] = 0;
    const Column<Word> inputs{&encoded[words]};
    draw_inputs(code, channel, index.low(), index.high(), inputs);
    encode_inputs(code, inputs, [&](uint32_t position, Word sign) {
      if (sign) encoded[position / kBitsPerWord] |= 1u << (position % kBitsPerWord);
    });
  }

  GPUDEC_INLINE CodeBits from(int first) const {
    constexpr int kNibbles = kBitsPerWord / kNibbleBits;
    CodeBits bits{};
    if (!code.has_word_sums) {
      GPUDEC_UNROLL
      for (int i = 0; i < CodeBits::kWords; i++) bits.words[i] = encoded[first / kBitsPerWord + i];
      return bits;
    }
    const CodeBits* sums = reinterpret_cast<const CodeBits*>(code.word_sums) +
                           first / CodeBits::kBits * input_words(code) * kNibbles * kNibbleValues;
#pragma unroll 1
    for (int done = 0; done < input_words(code); done += 4) {
      Word random[4];
      draw_block(channel, index.low(), index.high(), kFirstMessageBlock + done / 4, random);
      GPUDEC_UNROLL
      for (int j = 0; j < 4; j++) {
        if (done + j >= input_words(code)) break;
        const auto parts = Bundle<CodeBits, kNibbles>::from(
            [&](int i) { return sums[i * kNibbleValues + field_of(random[j], kNibbleBits, i)]; });
        GPUDEC_UNROLL
        for (int i = 0; i < kNibbles; i++) bits.add(parts.of[i]);
        sums += kNibbles * kNibbleValues;
      }
    }
    return bits;
  }
};

// `parts` threads may share a frame. Each then draws every parts-th group of values.
template <class Source>
GPUDEC_INLINE void draw_values(const Source& source, const SentWord& word, int part, int parts, Column<Unit> bytes) {
  constexpr int kBlocks = kDrawnAtOnce / 4;
  const Code& code = word.code;
  CodeBits bits{};
  int chunk = -1;
#pragma unroll 1
  for (int first = part * kDrawnAtOnce; first < code.block_length; first += parts * kDrawnAtOnce) {
    if (first / CodeBits::kBits != chunk) {
      chunk = first / CodeBits::kBits;
      bits = word.from(chunk * CodeBits::kBits);
    }
    const Word sent = bits.from(first % CodeBits::kBits);
    const auto* const table = reinterpret_cast<const Run<uint32_t, 4>*>(code.byte_places + first);
    const auto places = Bundle<Run<uint32_t, 4>, kBlocks>::from([&](int block) { return table[block]; });
    Word drawn[kDrawnAtOnce];
    GPUDEC_UNROLL
    for (int block = 0; block < kBlocks; block++) {
      Word random[4];
      draw_block(word.channel, word.index.low(), word.index.high(), first / 4 + block, random);
      source.draw(random, sent, 4 * block, drawn + 4 * block);
    }
    GPUDEC_UNROLL
    for (int i = 0; i < kDrawnAtOnce; i++) byte_at(bytes, places.of[i / 4].values[i % 4]) = drawn[i];
  }
  fill_punctured(code, source.scale.zero, part, parts, bytes);
}

// The values of a modulation, or the sums of a repetition, have no known limit. So one warp measures a few frames for a
// scale, and a frame with a value that does not fit stays open. These factors affect only speed.
extern "C" __global__ void __launch_bounds__(kLanes)
    measure_values(const Code code, const Exits exits, const Channel channel) {
  if constexpr (!kIsBitwise) {
    float sizes = 0;
    float lowest = 0;
    const auto take = [&](int, Real flipped) {
      sizes += fabsf(flipped);
      lowest = fminf(lowest, flipped);
    };
    draw_groups(code, channel, lane(), 0, 0, 1, [](int) { return Word{}; }, take);
    const float mean = over_warp(sizes, [](float a, float b) { return a + b; }) / (kLanes * code.block_length);
    lowest = over_warp(lowest, smaller<float>);
    if (lane() == 0) *exits.largest = -fminf(-2 * mean, 1.5f * lowest);
  }
}

// What drawing a frame, or a part of one, has found.
struct Drawn {
  int zero;  // the byte that stands for 0, which is the same for all frames
  bool fits;
};

GPUDEC_INLINE Drawn draw_groups_of(const SentWord& word, float largest, int part, int parts, Column<Unit> bytes) {
  constexpr float kMostCut = 64;  // a larger value would make the exact passes round by more than kExactRounding
  const Code& code = word.code;
  for (int first = 0; code.has_word_sums && first < code.block_length; first += CodeBits::kBits) {
    const CodeBits bits = word.from(first);
    GPUDEC_UNROLL
    for (int i = 0; i < CodeBits::kWords; i++) word.encoded[first / kBitsPerWord + i] = bits.words[i];
  }
  const ByteScale scale = ByteScale::symmetric(code, largest);
  Drawn drawn{scale.zero, largest > 0};
  const auto sign_of = [&](uint32_t row) {
    return FloatBits::sign_from(word.encoded[row / kBitsPerWord] >> (row % kBitsPerWord));
  };
  draw_groups(code, word.channel, word.index.low(), word.index.high(), part, parts, sign_of,
              [&](int row, Real flipped) {
                byte_at(bytes, code.byte_places[row]) = scale.lower_bound(flipped, scale.gain(), 0);
                drawn.fits &= flipped >= -largest && flipped <= kMostCut * largest;
              });
  fill_punctured(code, scale.zero, part, parts, bytes);
  return drawn;
}

GPUDEC_INLINE Drawn draw_bounds(const Code& code, const Channel& channel, const Exits& exits, WordPair index, int part,
                                int parts, Column<Unit> bytes) {
  const SentWord word(code, channel, exits, index);
  if constexpr (!kIsBitwise) return draw_groups_of(word, *exits.largest, part, parts, bytes);
  Drawn drawn{0, true};
  with_model(channel, [&](const auto model) {
    const auto source = source_of(code, model);
    draw_values(source, word, part, parts, bytes);
    drawn.zero = source.scale.zero;
  });
  return drawn;
}

// The stage at which the circle of a tail-biting frame is quietest. Paths that begin or end in another state are least
// likely to beat the word sent there. Any stage would be right, so this affects only speed.
//
// Each value counts with its Chernoff weight, times `cut_decay` for each stage between it and the cut. The sums over
// the stages behind and ahead need no arrays, since one round gives them for the cut at 0 and a second moves them
// along. That undoes the decay of the stages ahead, which floats bear for only `cut_stages`.
GPUDEC_INLINE uint32_t quiet_cut(const Code& code, const Exits& exits, int zero, Column<Unit> bytes) {
  constexpr int kAtOnce = 4;
  constexpr Word kStageMask = 0xFF;
  if (!Code::tail_biting || exits.cut_stages == 0) return 0;
  const BytePower weight(-exits.chernoff_slope, zero);
  const auto for_each_stage = [&](auto take) {
#pragma unroll 1
    for (int first = 0; first < exits.cut_stages; first += kAtOnce) {
      using Sums = Bundle<float, kAtOnce>;
      const StageCursor cursor(code, bytes, first);
      Sums sums;
      GPUDEC_UNROLL
      for (int output = 0; output < Code::outputs; output++) {
        const auto weights = weight(Bundle<Word, kAtOnce>::from([&](int i) { return cursor.unit(output, i); }), output);
        sums = output ? sums + weights : weights;
      }
      GPUDEC_UNROLL
      for (int i = 0; i < kAtOnce; i++) take(first + i, sums.of[i]);
    }
  };
  const float decay = exits.cut_decay;
  float behind = 0;
  float ahead = 0;
  float share = 1;
  for_each_stage([&](int, float sum) {
    behind = __fmaf_rn(behind, decay, sum);
    ahead = __fmaf_rn(sum, share, ahead);
    share *= decay;
  });
  ahead /= 1 - share;
  const float growth = 1 / decay;
  Word least = ~0u;
  for_each_stage([&](int stage, float sum) {
    least = smaller(least, (as_word(behind + ahead) & ~kStageMask) | stage);
    behind = __fmaf_rn(behind, decay, sum);
    ahead = (ahead - sum) * growth;
  });
  return least & kStageMask;
}

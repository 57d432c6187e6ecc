// A simulated frame as a pure function of its index, and the step from soft values to integer metrics.

// The Philox key is the seed. The counter is (index low, index high, block, stream), where `stream` stands for the
// SNR, noise takes blocks from 0 and the message blocks from 2^31.
constexpr uint32_t kFirstMessageBlock = 1u << 31;

template <class Channel>
GPUDEC_INLINE void draw_block(const Channel& channel, Word index_low, Word index_high, uint32_t block,
                              Word (&random)[4]) {
  random[0] = index_low;
  random[1] = index_high;
  random[2] = Word{} + block;
  random[3] = Word{} + channel.stream;
  philox(random, channel.seed_low, channel.seed_high);
}

// The message and its check bits.
template <class Code, class Channel, class Words>
GPUDEC_INLINE void draw_inputs(const Code& code, const Channel& channel, Word index_low, Word index_high,
                               Words inputs) {
  for (int first = 0; first < input_words(code); first += 4) {
    Word random[4];
    draw_block(channel, index_low, index_high, kFirstMessageBlock + first / 4, random);
    GPUDEC_UNROLL
    for (int j = 0; j < 4; j++) {
      if (first + j < input_words(code)) inputs[first + j] = random[j] & code.message_masks[first + j];
    }
  }
  append_crc(code, inputs);
}

// Calls take(position, noise) for N positions rounded up to 4.
template <class Code, class Channel, class Model, class Take>
GPUDEC_INLINE void draw_noise(const Code& code, const Channel& channel, const Model& model, Word index_low,
                              Word index_high, Take take) {
  for (int first = 0; first < code.block_length; first += 4) {
    Word random[4];
    draw_block(channel, index_low, index_high, first / 4, random);
    Real noise[4];
    model.draw(random, noise);
    GPUDEC_UNROLL
    for (int j = 0; j < 4; j++) take(first + j, noise[j]);
  }
}

// `received` holds the bits that are sent, as signs, until the noise is drawn. So all models share one encoder.
template <class Code, class Channel, class Words, class Reals>
GPUDEC_INLINE void draw_frame(const Code& code, const Channel& channel, Word index_low, Word index_high, Words inputs,
                              Reals received) {
  draw_inputs(code, channel, index_low, index_high, inputs);
  for (int spare = code.block_length; spare % 4; spare++) received[spare] = Real{};
  encode_inputs(code, inputs, [&](uint32_t position, Word sign) { received[position] = as_real(sign); });
  with_model(channel, [&](const auto model) {
    draw_noise(code, channel, model, index_low, index_high, [&](int position, Real noise) {
      received[position] = model.received(noise, as_word(received[position]));
    });
  });
}

// To the nearest, with halves away from zero.
GPUDEC_INLINE Int rounded(Real value) {
  return to_int(value + as_real((as_word(value) & FloatBits::kSign) | FloatBits::kHalf));
}

// Hard decisions tie all the time, and any fixed order of paths would help some words, the zero word most. So each
// position gets a slightly different size, which treats all words alike. Together the changes stay below one `size`.
// The blocks of a stream are open, and are left as they are for the sake of their speed in 16 bits.
template <class Ints>
GPUDEC_INLINE void break_ties(int length, Int size, Ints llr) {
  constexpr uint32_t kFirstMixer = 0x9E3779B1u;
  constexpr uint32_t kSecondMixer = 0x85EBCA77u;
  constexpr int kShareBits = 16;
  constexpr int kSpare = 16;  // keeps a short frame's values within `kRoundingRoom`
  const Real step = to_real(size) * (1.0f / (float(1 << kShareBits) * float(length + kSpare)));
  for (int i = 0; i < length; i++) {
    const uint32_t mixed = (uint32_t(i) + 1) * kFirstMixer;
    const uint32_t share = ((mixed ^ (mixed >> kShareBits)) * kSecondMixer) >> (32 - kShareBits);
    const Int changed = (size + to_int(step * float(share))) * kTags;
    const Int value = llr[i];
    llr[i] = ((size == 0) | (value == 0)) ? value : value < 0 ? -changed : changed;
  }
}

// Scales a frame by a power of two, so that any `span` of its values sum to less than 2^29 in magnitude, and leaves
// the three lowest bits free for tags. Row N becomes the zero of punctured bits. Returns nonzero for a frame that
// 32 bits do not suit: one with infinities or NaN, with nothing but zeros, or with many values far below its largest.
template <bool CheckRange, class Code, class Reals, class Ints>
GPUDEC_INLINE Int quantize(const Code& code, float span, Reals soft, Ints llr) {
  constexpr uint32_t kScaledExponent = 25;  // of the largest sum, before the tags' bits are added
  constexpr uint32_t kLowestExponent = 32;
  constexpr uint32_t kInfiniteExponent = 255;
  constexpr float kRoundingRoom = 1.125f;
  constexpr float kCoarse = 512.0f;  // a value that scales to less has lost too many of its bits

  Real sum{};
  Real peak{};
  Word below_least = ~Word{};  // the bits of the least size but 0, less one
  for (int i = 0; i < code.block_length; i++) {
    const Real size = FloatBits::magnitude(soft[i]);
    sum += size;
    peak = peak < size ? size : peak;
    below_least = smaller<Word>(below_least, as_word(size) - 1);
  }
  const Real window = peak * span;
  const Word exponent = FloatBits::exponent(as_word((window < sum ? window : sum) * kRoundingRoom));
  const auto usable = exponent - kLowestExponent < kInfiniteExponent - kLowestExponent;
  const Real scale = FloatBits::power_of_two(2 * FloatBits::kBias + kScaledExponent - exponent);
  Int coarse{};
  for (int i = 0; i < code.block_length; i++) {
    const Real value = soft[i];
    const Real scaled = usable ? value * scale : Real{};
    llr[i] = rounded(FloatBits::flipped(scaled, FloatBits::sign_from(Word{} + code.inverted[i]))) * kTags;
    if (CheckRange) {
      const auto is_nonzero = as_word(FloatBits::magnitude(value)) != 0;
      coarse += ((FloatBits::magnitude(scaled) < kCoarse) & is_nonzero) ? Int{} + 1 : Int{};
    }
  }
  llr[code.block_length] = Int{};
  const auto is_hard = usable & (below_least + 1 == as_word(peak));
  if (!code.open_start && any(is_hard)) break_ties(code.block_length, rounded(is_hard ? peak * scale : Real{}), llr);
  return (usable & (coarse <= 2 + code.block_length / 32)) ? Int{} : Int{} + 1;
}

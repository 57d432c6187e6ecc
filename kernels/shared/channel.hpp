// Draws a simulated frame, and turns soft values into integer branch metrics.
//
// A frame is a pure function of the seed, the SNR and its index, so any thread of either back end can draw it again.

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

// A frame's rows hold the bits that are sent, as signs, until the noise is drawn. So all models share one encoder.
template <class Code, class Channel, class Words, class Reals>
GPUDEC_INLINE void draw_signs(const Code& code, const Channel& channel, Word index_low, Word index_high, Words inputs,
                              Reals rows) {
  draw_inputs(code, channel, index_low, index_high, inputs);
  for (int spare = code.block_length; spare % 4; spare++) rows[spare] = Real{};
  encode_inputs(code, inputs, [&](uint32_t position, Word sign) { rows[position] = as_real(sign); });
}

// Whether each row is one use of a binary-input channel. Otherwise it is the sum of a bit's copies, or comes from a
// symbol, as `ChannelUses` in gpudec/codes/structure.py says.
template <class Code>
GPUDEC_INLINE bool is_bitwise(const Code& code) {
  return !code.sent_length && !code.symbol_bits;
}

// Replaces the signs of a bitwise code's rows by what is received.
template <class Code, class Channel, class Reals>
GPUDEC_INLINE void receive_bits(const Code& code, const Channel& channel, Word index_low, Word index_high, Reals rows) {
  with_model(channel, [&](const auto model) {
    draw_noise(code, channel, model, index_low, index_high,
               [&](int position, Real noise) { rows[position] = model.received(noise, as_word(rows[position])); });
  });
}

// The symbols of a frame, or the rows if there are none. The last symbol is filled up with zeros.
template <class Code>
GPUDEC_INLINE int symbol_count(const Code& code) {
  const int rows = code.symbol_bits ? code.symbol_rows : 1;
  return (code.block_length + rows - 1) / rows;
}

// Calls use(symbol, send) for the symbols of the groups first, first + step, ..., where send(label, emit) is as in
// channel_modulation.hpp.
template <class Code, class Channel, class Use>
GPUDEC_INLINE void for_each_symbol(const Code& code, const Channel& channel, Word index_low, Word index_high, int first,
                                   int step, Use use) {
  const auto draw = [&](uint32_t block, Word(&random)[4]) {
    draw_block(channel, index_low, index_high, block, random);
  };
  const int symbols = symbol_count(code);
  with_modulation(channel, code.symbol_bits, [&](auto model) {
    for (int symbol = kGroupSize * first; symbol < symbols;) {
      use(symbol, [&](Word label, auto emit) { model.send(draw, symbol, label, emit); });
      if (++symbol % kGroupSize == 0) symbol += kGroupSize * (step - 1);
    }
  });
}

template <class Code, class Channel, class SignOf, class Take>
GPUDEC_INLINE void draw_symbols(const Code& code, const Channel& channel, Word index_low, Word index_high, int first,
                                int step, SignOf sign_of, Take take) {
  const int bits = code.symbol_bits;
  const bool has_xors = code.symbol_rows == (1 << bits) - 1;
  for_each_symbol(code, channel, index_low, index_high, first, step, [&](int symbol, auto send) {
    const int first_row = symbol * code.symbol_rows;
    Word label{};
    for (int bit = 0; bit < bits; bit++) {
      const int row = first_row + (has_xors ? (1 << bit) - 1 : bits - 1 - bit);
      if (row < code.block_length) label |= sign_of(row) >> (FloatBits::kSignBit - bit);
    }
    const auto metrics = [&](auto emit) { send(label, emit); };
    const auto take_row = [&](int row, Real flipped) {
      if (first_row + row < code.block_length) take(first_row + row, flipped);
    };
    if (has_xors) walsh_llrs(bits, metrics, take_row);
    else bit_llrs(bits, metrics, take_row);
  });
}

// Each round of the repetition has blocks of noise of its own, as if the rows were filled up to whole groups.
template <class Code, class Channel, class SignOf, class Take>
GPUDEC_INLINE void draw_copies(const Code& code, const Channel& channel, Word index_low, Word index_high, int first,
                               int step, SignOf sign_of, Take take) {
  const int length = code.block_length;
  const int groups = (length + kGroupSize - 1) / kGroupSize;
  with_model(channel, [&](const auto model) {
    for (int group = first; group < groups; group += step) {
      const int first_row = kGroupSize * group;
      Word signs[kGroupSize];
      Real sums[kGroupSize] = {};
      GPUDEC_UNROLL
      for (int j = 0; j < kGroupSize; j++) signs[j] = first_row + j < length ? sign_of(first_row + j) : Word{};
      for (int sent = first_row, block = group; sent < code.sent_length; sent += length, block += groups) {
        Word random[4];
        draw_block(channel, index_low, index_high, block, random);
        Real noise[4];
        model.draw(random, noise);
        GPUDEC_UNROLL
        for (int j = 0; j < kGroupSize; j++) {
          if (sent + j < code.sent_length) sums[j] += model.flipped(noise[j], signs[j]);
        }
      }
      GPUDEC_UNROLL
      for (int j = 0; j < kGroupSize; j++) {
        if (first_row + j < length) take(first_row + j, sums[j]);
      }
    }
  });
}

// Draws the groups first, first + step, ... of a code that is not bitwise; a group is kGroupSize rows or symbols.
// sign_of(row) gives the bit that is sent, as a sign, and take(row, flipped) gets the row's value flipped by that bit.
// A symbol's signs are all read before any of its rows is taken.
template <class Code, class Channel, class SignOf, class Take>
GPUDEC_INLINE void draw_groups(const Code& code, const Channel& channel, Word index_low, Word index_high, int first,
                               int step, SignOf sign_of, Take take) {
  if (code.symbol_bits) draw_symbols(code, channel, index_low, index_high, first, step, sign_of, take);
  else draw_copies(code, channel, index_low, index_high, first, step, sign_of, take);
}

// Replaces the signs of the rows of a code that is not bitwise by their values, or with `flips` by those flipped by the
// word sent. Returns the largest magnitude.
template <class Code, class Channel, class Reals>
GPUDEC_INLINE Real receive_groups(const Code& code, const Channel& channel, Word index_low, Word index_high, bool flips,
                                  Reals rows) {
  Real largest = Real{} + 1e-30f;  // above 0, so that it can be divided by
  const uint32_t kept_sign = flips ? 0 : FloatBits::kSign;
  const auto sign_of = [&](int row) { return as_word(rows[row]); };
  draw_groups(code, channel, index_low, index_high, 0, 1, sign_of, [&](int row, Real flipped) {
    const Real size = FloatBits::magnitude(flipped);
    largest = largest < size ? size : largest;
    rows[row] = FloatBits::flipped(flipped, sign_of(row) & kept_sign);
  });
  return largest;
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
  constexpr uint32_t kFirstMixer = 0x9E3779B1u;  // these two are primes of xxHash; any odd ones that mix well would do
  constexpr uint32_t kSecondMixer = 0x85EBCA77u;
  constexpr int kShareBits = 16;
  constexpr int kSpare = 16;  // keeps a short frame's values within `kRoundingMargin`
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
  constexpr uint32_t kScaledExponent = 25;  // of the largest sum: below 2^26, and 2^29 with the tags' bits
  constexpr uint32_t kLowestExponent = 32;  // below it, the scale would near the end of float32's range
  constexpr uint32_t kInfiniteExponent = 255;
  constexpr float kRoundingMargin = 1.125f;  // covers rounding, and what break_ties adds
  constexpr float kCoarse = 512.0f;          // a judgement: a value that scales to less keeps too few of its bits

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
  const Word exponent = FloatBits::exponent(as_word((window < sum ? window : sum) * kRoundingMargin));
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
  // The allowance is a judgement: with noise, about one value in a thousand is that small by chance.
  return (usable & (coarse <= 2 + code.block_length / 32)) ? Int{} : Int{} + 1;
}

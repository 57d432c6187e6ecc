// FSK, PSK and QAM: the log-likelihood of each label of a symbol, and the LLRs that follow from those.
//
// A symbol has the energy A^2, and the noise has variance 1 in each real dimension. A model's send(draw, symbol, label,
// emit) calls emit(error, metric) for each `error` from 0 to 2^bits - 1, with the log-likelihood of label ^ error, up
// to a constant of the symbol. So what is made of the metrics comes flipped by the label sent, as in channel_model.hpp.
// draw(block, random) gives four random words. Symbols are sent in rising order, in whole groups of kGroupSize.
// The plain twins are the receivers in tests/decoding/test_channel_modulations.py.

constexpr int kGroupSize = 4;     // the words of a Philox block
constexpr int kMostAxisBits = 8;  // as MAX_BITS_PER_SYMBOL in gpudec/channels/modulations.py
constexpr int kMostLabels = 16;   // with a metric for each: 2^MAX_METRIC_BITS

// log2(x) within 1e-3. The bits of a float are that to within 0.09, and a minimax cubic of the mantissa mends the rest.
GPUDEC_INLINE Real coarse_log2(Real x) {
  const Real m = as_real((as_word(x) & FloatBits::kMantissa) | FloatBits::kOne) - 1.0f;
  const Real linear = to_real(as_int(as_word(x) - FloatBits::kOne)) * (1.0f / (1 << FloatBits::kMantissaBits));
  return linear + (m - m * m) * (0.42255479f - 0.15877894f * m);
}

// ln I0(x) within 0.002, from x^2. It is a minimax fit that is 0 at 0 and grows as x - ln(x) / 2, with no division.
GPUDEC_INLINE Real log_bessel_i0(Real x_squared) {
  const Real y = square_root(x_squared + 2.09079474f);
  return (y - 0.92002406f) - (0.693147181f / 6) * coarse_log2(((y + 4.73434737f) * y + 21.5296061f) * y - 20.5854497f);
}

// e^-x for x >= 0, within 4e-6 of itself, by its series about the nearest power of two. It never falls below e^-80,
// since back ends differ on subnormal numbers.
GPUDEC_INLINE Real exp_of_minus(Real x) {
  constexpr float kLargest = 80.0f;
  constexpr float kLogOfTwo = 0.693147181f;
  const Real t = x < kLargest ? x : Real{} + kLargest;
  const Int halvings = to_int(t * (1 / kLogOfTwo) + 0.5f);
  const Real r = to_real(halvings) * kLogOfTwo - t;
  const Real series = 1.0f + r * (1.0f + r * (0.5f + r * (1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120)))));
  return series * FloatBits::power_of_two(FloatBits::kBias - as_word(halvings));
}

// Noncoherent detection of orthogonal tones. They are all alike, so neither the label nor the labelling matters, and
// tone 0 stands for the one that is sent. The energy of noise alone is -2 ln u.
//
// A symbol's metrics are one long chain of dependent instructions. So the first four tones of a whole group are worked
// out side by side, each from a block with a word for each symbol. A symbol's further tones have blocks of their own.
struct FskModel {
  static constexpr uint32_t kKind = kind_named("fsk");
  static constexpr int kFirstTones = 4;

  Real amplitude;
  int bits;
  bool fading;
  Real waiting[kGroupSize][kFirstTones] = {};  // the metrics of this symbol and of the rest of its group

  template <class Draw, class Emit>
  GPUDEC_INLINE void send(Draw draw, uint32_t symbol, Word, Emit emit) {
    const int tones = 1 << bits;
    const uint32_t first_block = symbol / kGroupSize * (tones + 1);  // the one more is for the phases
    if (symbol % kGroupSize == 0) begin_group(draw, first_block, tones);
    GPUDEC_UNROLL
    for (int tone = 0; tone < kFirstTones; tone++) {
      if (tone < tones) emit(tone, waiting[0][tone]);
      GPUDEC_UNROLL
      for (int j = 1; j < kGroupSize; j++) waiting[j - 1][tone] = waiting[j][tone];
    }
    for (int first = kFirstTones; first < tones; first += 4) {
      Word random[4];
      draw(first_block + 1 + first + symbol % kGroupSize, random);
      GPUDEC_UNROLL
      for (int j = 0; j < 4; j++) emit(first + j, metric(minus_two_log(random[j])));
    }
  }

  template <class Draw>
  GPUDEC_INLINE void begin_group(Draw draw, uint32_t first_block, int tones) {
    Word random[1 + kFirstTones][4] = {};
    GPUDEC_UNROLL
    for (int block = 0; block <= kFirstTones; block++) {
      if (block <= tones) draw(first_block + block, random[block]);
    }
    GPUDEC_UNROLL
    for (int tone = 0; tone < kFirstTones; tone++) {
      GPUDEC_UNROLL
      for (int j = 0; j < kGroupSize; j++) {
        if (tone == 0) waiting[j][0] = sent_energy(random[1][j], random[0][j]);
        else if (tone < tones) waiting[j][tone] = minus_two_log(random[1 + tone][j]);
      }
    }
    GPUDEC_UNROLL
    for (int tone = 0; tone < kFirstTones; tone++) {
      GPUDEC_UNROLL
      for (int j = 0; j < kGroupSize; j++) {
        if (tone < tones) waiting[j][tone] = metric(waiting[j][tone]);
      }
    }
  }

  GPUDEC_INLINE Real sent_energy(Word radius_bits, Word phase_bits) const {
    if (fading) return minus_two_log(radius_bits) * (1.0f + 0.5f * amplitude * amplitude);
    Real along;
    Real across;
    gaussian_pair(radius_bits, phase_bits, along, across);
    return (amplitude + along) * (amplitude + along) + across * across;
  }

  // The receiver knows no fading gain either, and the best metric is then linear in the energy.
  GPUDEC_INLINE Real metric(Real energy) const {
    if (fading) return energy * (amplitude * amplitude / (4.0f + 2.0f * amplitude * amplitude));
    return log_bessel_i0(amplitude * amplitude * energy);
  }
};

// What PSK and QAM share: a receiver that knows the gain and the phase.
struct CoherentModel {
  Real amplitude;
  int bits;
  bool fading;
  bool natural;

  struct Sample {
    Real amplitude;  // times the gain
    Real noise[2];
  };

  template <class Draw>
  GPUDEC_INLINE Sample sample(Draw draw, uint32_t block) const {
    Word random[4];
    draw(block, random);
    Sample drawn{fading ? amplitude * square_root(0.5f * minus_two_log(random[2])) : amplitude, {}};
    gaussian_pair(random[0], random[1], drawn.noise[0], drawn.noise[1]);
    return drawn;
  }

  // Where a label lies in the order of the points.
  GPUDEC_INLINE Word place_of(Word label) const {
    for (int shift = 1; !natural && shift < bits; shift *= 2) label ^= label >> shift;
    return label;
  }
};

// The noise is the same in every direction, so angles are taken from the point that is sent.
struct PskModel : CoherentModel {
  static constexpr uint32_t kKind = kind_named("psk");

  template <class Draw, class Emit>
  GPUDEC_INLINE void send(Draw draw, uint32_t symbol, Word label, Emit emit) const {
    const Sample drawn = sample(draw, symbol);
    const Real along = drawn.amplitude * (drawn.amplitude + drawn.noise[0]);
    const Real across = drawn.amplitude * drawn.noise[1];
    const Word sent = place_of(label);
    for (int error = 0; error < 1 << bits; error++) {
      const Direction point = Direction::of_turn((place_of(label ^ uint32_t(error)) - sent) << (32 - bits));
      emit(error, along * point.cosine + across * point.sine);
    }
  }
};

// The metric of a square QAM symbol is the sum of those of its two axes. So each axis is sent as a symbol of its own,
// with `bits` bits, and the two share their gain.
struct QamModel : CoherentModel {
  static constexpr uint32_t kKind = kind_named("qam");

  template <class Draw, class Emit>
  GPUDEC_INLINE void send(Draw draw, uint32_t axis, Word label, Emit emit) const {
    const Sample drawn = sample(draw, axis / 2);
    const Real noise = axis % 2 ? drawn.noise[1] : drawn.noise[0];
    const Real spacing = drawn.amplitude * square_root(Real{} + 6.0f / float((1 << 2 * bits) - 1));
    const Word sent = place_of(label);
    for (int error = 0; error < 1 << bits; error++) {
      const Real distance = noise + spacing * to_real(as_int(sent - place_of(label ^ uint32_t(error))));
      emit(error, -0.5f * distance * distance);
    }
  }
};

// Whether the flipped values depend on what is sent.
template <class Channel>
GPUDEC_INLINE bool needs_labels(const Channel& channel) {
  return channel.kind != FskModel::kKind;
}

// Returns whether the channel is a modulation.
template <class Channel, class Use>
GPUDEC_INLINE bool with_modulation(const Channel& channel, int bits, Use use) {
  const CoherentModel coherent{Real{} + channel.amplitude, bits, channel.fading != 0, channel.natural != 0};
  if (channel.kind == FskModel::kKind) use(FskModel{coherent.amplitude, bits, coherent.fading});
  else if (channel.kind == PskModel::kKind) use(PskModel{coherent});
  else if (channel.kind == QamModel::kKind) use(QamModel{coherent});
  else return false;
  return true;
}

// The LLR of each XOR of a label's bits, by the fast Walsh-Hadamard transform; gpudec/codes/rows.py explains why.
// send(emit) gives the metrics, and take(mask - 1, llr) the results.
template <class Send, class Take>
GPUDEC_INLINE void walsh_llrs(int bits, Send send, Take take) {
  const int labels = 1 << bits;
  Real sums[kMostLabels];
  sums[0] = Real{};
  send([&](int error, Real metric) { sums[error % kMostLabels] = metric; });
  for (int half = 1; half < labels; half *= 2) {
    for (int pair = 0; pair < labels / 2; pair++) {
      const int low = 2 * pair - (pair & (half - 1));
      const Real difference = sums[low] - sums[low + half];
      sums[low] += sums[low + half];
      sums[low + half] = difference;
    }
  }
  for (int mask = 1; mask < labels; mask++) take(mask - 1, sums[mask] * (2.0f / float(labels)));
}

// ln(e^a + e^b + ...) as peak + ln(sum), so that it holds at any SNR.
struct LogSum {
  Real peak;
  Real sum;

  GPUDEC_INLINE void add(Real metric) {
    const Real ratio = exp_of_minus(FloatBits::magnitude(metric - peak));
    sum = metric > peak ? sum * ratio + 1.0f : sum + ratio;
    peak = metric > peak ? metric : peak;
  }
};

// The exact LLR of each bit of a label, as bit-interleaved coded modulation takes it: take(place, llr), first bit
// first.
template <class Send, class Take>
GPUDEC_INLINE void bit_llrs(int bits, Send send, Take take) {
  LogSum right[kMostAxisBits];
  LogSum wrong[kMostAxisBits];
  for (int bit = 0; bit < bits; bit++) right[bit] = wrong[bit] = {Real{} - 1e38f, Real{}};
  send([&](int error, Real metric) {
    for (int bit = 0; bit < bits; bit++) {
      if (error >> bit & 1) wrong[bit].add(metric);
      else right[bit].add(metric);
    }
  });
  for (int bit = 0; bit < bits; bit++) {
    const Real log_ratio = -0.5f * minus_two_log_of(right[bit].sum / wrong[bit].sum, 0);
    take(bits - 1 - bit, (right[bit].peak - wrong[bit].peak) + log_ratio);
  }
}

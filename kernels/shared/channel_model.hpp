// The binary-input channels: what each makes of a bit, from one random word.
//
// A model's draw() turns four random words into four values of noise. Its flipped() takes one of those and the bit that
// is sent, as the sign of a float, and gives the received value flipped by that bit: positive where it is right. So
// both bits fare alike, even at a threshold. No value of bounded(flipped) exceeds largest() in magnitude, or the value
// itself.

// A channel's `kind` is the FNV-1a hash of its name in the table of gpudec/channels/models.py.
constexpr GPUDEC_INLINE uint32_t kind_named(const char* name) {
  uint32_t hash = 0x811C9DC5u;
  while (*name) hash = (hash ^ uint32_t(*name++)) * 0x01000193u;
  return hash;
}

struct AwgnModel {
  static constexpr uint32_t kKind = kind_named("awgn");

  Real amplitude;

  GPUDEC_INLINE void draw(const Word (&random)[4], Real (&noise)[4]) const {
    gaussian_pair(random[0], random[1], noise[0], noise[1]);
    gaussian_pair(random[2], random[3], noise[2], noise[3]);
  }
  GPUDEC_INLINE Real flipped(Real noise, Word sign) const { return FloatBits::flipped(noise, sign) + amplitude; }
  GPUDEC_INLINE Real received(Real noise, Word sign) const { return noise + FloatBits::flipped(amplitude, sign); }
  GPUDEC_INLINE Real bounded(Real flipped) const { return flipped; }
  GPUDEC_INLINE Real largest() const { return amplitude + kLargestNoise; }
};

// The middle of the AWGN value's cell, in half steps. Those are odd whole numbers, so sums that should tie do.
struct QuantizedModel {
  static constexpr uint32_t kKind = kind_named("quantized");
  static constexpr uint32_t kHardKind = kind_named("hard");  // which has one bit

  AwgnModel awgn;
  Real cells_per_unit;
  Real last_cell;  // on either side, from 0

  GPUDEC_INLINE QuantizedModel(AwgnModel unquantized, uint32_t bits, float step)
      : awgn(unquantized), cells_per_unit(Real{} + 1.0f / step), last_cell(Real{} + float((1 << (bits - 1)) - 1)) {}

  GPUDEC_INLINE void draw(const Word (&random)[4], Real (&noise)[4]) const { awgn.draw(random, noise); }
  GPUDEC_INLINE Real flipped(Real noise, Word sign) const {
    const Real value = awgn.flipped(noise, sign);
    return FloatBits::flipped(level(FloatBits::magnitude(value)), as_word(value) & FloatBits::kSign);
  }
  GPUDEC_INLINE Real received(Real noise, Word sign) const { return FloatBits::flipped(flipped(noise, sign), sign); }
  GPUDEC_INLINE Real bounded(Real flipped) const { return flipped; }
  GPUDEC_INLINE Real largest() const { return level(awgn.largest()); }

  GPUDEC_INLINE Real level(Real size) const {
    const Real cells = size * cells_per_unit;
    return to_real(2 * to_int(cells < last_cell ? cells : last_cell) + 1);
  }
};

// h (h A + noise) is a Gaussian whose mean and variance grow with the exponential h^2, so its density is exactly
// exp(A v - S |v|) / S, with S^2 = A^2 + 2. Inverting that takes one word and one logarithm, and no h is ever drawn.
struct RayleighModel {
  static constexpr uint32_t kKind = kind_named("rayleigh");

  Real wrong_rate;  // S + A; that of the right side is S - A, which is 2 / (S + A)
  Word wrong_words;
  Real wrong_start;
  Real right_start;
  Real wrong_scale;
  Real right_scale;

  GPUDEC_INLINE explicit RayleighModel(Real amplitude) {
    constexpr float kWords = 4294967296.0f;
    const Real s = square_root(amplitude * amplitude + 2.0f);
    wrong_rate = s + amplitude;
    wrong_words = as_word(to_int(kWords / (s * wrong_rate)));
    wrong_start = minus_two_log(wrong_words);
    right_start = minus_two_log(~wrong_words);
    wrong_scale = -0.5f / wrong_rate;
    right_scale = 0.25f * wrong_rate;
  }

  GPUDEC_INLINE void draw(const Word (&random)[4], Real (&noise)[4]) const {
    GPUDEC_UNROLL
    for (int j = 0; j < 4; j++) {
      const auto is_wrong = random[j] < wrong_words;
      const Real depth = minus_two_log(is_wrong ? random[j] : ~random[j]) - (is_wrong ? wrong_start : right_start);
      noise[j] = depth * (is_wrong ? wrong_scale : right_scale);
    }
  }
  GPUDEC_INLINE Real flipped(Real noise, Word) const { return noise; }
  GPUDEC_INLINE Real received(Real noise, Word sign) const { return FloatBits::flipped(noise, sign); }
  // The right side has a long tail that decides nothing. It is cut beyond three times its mean, a
  // judgement that affects only speed.
  GPUDEC_INLINE Real bounded(Real flipped) const { return flipped < largest() ? flipped : largest(); }
  GPUDEC_INLINE Real largest() const { return kLargestMinusTwoLog * -wrong_scale + 1.5f * wrong_rate; }
};

// The choice is made once for a frame, so each model has loops of its own and none slows another. Returns whether
// there is a model of that kind.
template <class Channel, class Use>
GPUDEC_INLINE bool with_model(const Channel& channel, Use use) {
  const AwgnModel awgn{Real{} + channel.amplitude};
  if (channel.kind == AwgnModel::kKind) use(awgn);
  else if (channel.kind == RayleighModel::kKind) use(RayleighModel(awgn.amplitude));
  else if (channel.kind == QuantizedModel::kKind || channel.kind == QuantizedModel::kHardKind)
    use(QuantizedModel(awgn, channel.bits, channel.step));
  else return false;
  return true;
}

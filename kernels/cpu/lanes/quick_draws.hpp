// Quicker ways to draw a frame of a simulation. Their plain twins are in shared/: channel.hpp, encoder.hpp and
// gaussian.hpp.

// Noise within kError of AwgnModel's, by the same Box-Muller transform with shorter series. `flipped` is a lower bound.
struct RoughAwgnModel : AwgnModel {
  // The series' next terms bound their errors: a^6/720 < 3.3e-4 for the cosine of |a| <= pi/4, less for the sine, and
  // z^4/5/(1 - z^2) < 1.8e-4 of the logarithm for |z| < 0.172, so half that of the radius. Their sum, times the largest
  // radius of 6.77, is 0.0029. Rounding adds less than 1e-5.
  static constexpr float kError = 0.003f;

  // Cutting off the largest values keeps them lower bounds, and leaves the others more of the 16 bits.
  static constexpr float kKeptDeviations = 3;

  GPUDEC_INLINE explicit RoughAwgnModel(const AwgnModel& exact)
      : AwgnModel{exact.amplitude},
        lowered(amplitude - kError),
        ceiling(-smaller(amplitude - kLargestNoise, -kKeptDeviations - amplitude)) {}

  GPUDEC_INLINE void draw(const Word (&random)[4], Real (&noise)[4]) const {
    draw_pair(random[0], random[1], noise[0], noise[1]);
    draw_pair(random[2], random[3], noise[2], noise[3]);
  }
  GPUDEC_INLINE Real flipped(Real noise, Word sign) const { return FloatBits::flipped(noise, sign) + lowered; }
  GPUDEC_INLINE Real bounded(Real flipped) const { return smaller(flipped, ceiling); }
  GPUDEC_INLINE Real largest() const { return ceiling; }

  static GPUDEC_INLINE void draw_pair(Word radius_bits, Word angle_bits, Real& first, Real& second) {
    constexpr float kLogOfFour = 1.38629436f;
    const Real uniform = to_real(as_int(radius_bits / 256u)) * 256.0f + (to_real(as_int(radius_bits % 256u)) + 0.5f);
    const Word shifted = as_word(uniform) - FloatBits::kRootOfHalf;
    const Real mantissa = as_real((shifted & FloatBits::kMantissa) + FloatBits::kRootOfHalf);
    const Real halvings = to_real(32 - (as_int(shifted) >> FloatBits::kMantissaBits));
    const Real z = (mantissa - 1.0f) / (mantissa + 1.0f);
    const AngleBits angle{angle_bits};
    const Real radius =
        FloatBits::flipped(square_root(halvings * kLogOfFour - z * (4.0f + z * z * (4.0f / 3))), angle.sign());
    const Real a = to_real(as_int(angle_bits)) * (AngleBits::kRadiansPerUnit / (1 << AngleBits::kSpareBits));
    const Real a2 = a * a;
    const Real cosine = 1.0f + a2 * (-0.5f + a2 * (1.0f / 24));
    const Real sine = a * (1.0f + a2 * (-1.0f / 6 + a2 * (1.0f / 120)));
    const auto swap = angle.swap() < 0;
    first = radius * (swap ? sine : cosine);
    second = radius * (swap ? cosine : sine);
  }

  Real lowered;
  Real ceiling;
};

// Other models keep their exact draws.
template <class Model>
using RoughModel = std::conditional_t<std::is_same_v<Model, AwgnModel>, RoughAwgnModel, Model>;

// One word of several Philox counters, each in the low half of a 64-bit lane, where a multiplication takes it. A round
// must wait for the last, so one vector of counters leaves most of the processor idle.
struct CounterWords {
  using Wide = Vector<uint64_t>;
  static constexpr int kBlocks = GPUDEC_VECTOR_BYTES == 64 ? 2 : 1;  // as many as the registers hold
  static constexpr int kParts = 2 * kBlocks;                         // [block][even or odd lanes]

  Wide parts[kParts];

  // Block i has value + i * step.
  static GPUDEC_INLINE CounterWords of(Word value, uint32_t step) {
    CounterWords words;
    GPUDEC_UNROLL
    for (int i = 0; i < kParts; i++) words.parts[i] = (Wide)(value + i / 2 * step) >> (i % 2 * 32);
    return words;
  }
  GPUDEC_INLINE Word block(int i) const {
    return pick_blocks<1, false>((Word)parts[2 * i], (Word)parts[2 * i + 1], std::make_index_sequence<kWordLanes>());
  }
  GPUDEC_INLINE CounterWords operator^(CounterWords other) const {
    GPUDEC_UNROLL
    for (int i = 0; i < kParts; i++) other.parts[i] ^= parts[i];
    return other;
  }
  GPUDEC_INLINE CounterWords operator^(uint32_t key) const {
    CounterWords sum;
    GPUDEC_UNROLL
    for (int i = 0; i < kParts; i++) sum.parts[i] = parts[i] ^ (Wide)(Word{} + key);
    return sum;
  }
};

GPUDEC_INLINE void multiply_wide(CounterWords value, uint32_t factor, CounterWords& high, CounterWords& low) {
  GPUDEC_UNROLL
  for (int i = 0; i < CounterWords::kParts; i++) {
    low.parts[i] = multiply_even((Word)value.parts[i], factor);
    high.parts[i] = low.parts[i] >> 32;
  }
}

// What `draw_noise` gives, in two loops whose turns overlap. `noise` has kSpareNoise rows to spare.
constexpr int kSpareNoise = 4 * CounterWords::kBlocks;

template <class Model>
GPUDEC_INLINE void draw_noise_rows(int length, const Channel& channel, const Model& model, Word index_low,
                                   Word index_high, Real* noise) {
  for (int first = 0; first < length; first += 4 * CounterWords::kBlocks) {
    CounterWords counter[4] = {CounterWords::of(index_low, 0), CounterWords::of(index_high, 0),
                               CounterWords::of(Word{} + uint32_t(first / 4), 1),
                               CounterWords::of(Word{} + channel.stream, 0)};
    philox(counter, channel.seed_low, channel.seed_high);
    GPUDEC_UNROLL
    for (int i = 0; i < 4 * CounterWords::kBlocks; i++) noise[first + i] = as_real(counter[i % 4].block(i / 4));
  }
  for (Real* rows = noise; rows < noise + length; rows += 4) {
    Word random[4] = {as_word(rows[0]), as_word(rows[1]), as_word(rows[2]), as_word(rows[3])};
    Real drawn[4];
    model.draw(random, drawn);
    GPUDEC_UNROLL
    for (int i = 0; i < 4; i++) rows[i] = drawn[i];
  }
}

#ifdef GPUDEC_PERMUTE_WORDS
// A matrix over GF(2) as a table for every few columns, which one permutation of a vector looks up in all lanes.
struct ColumnTables {
  static constexpr int kBits = kWordLanes == 16 ? 4 : 3;
  static constexpr int kPerWord = (32 + kBits - 1) / kBits;

  const Word* tables;
  int words;  // of columns

  // The next matrix, after as many columns as this one has, or this one.
  ColumnTables operator+(int skipped) const { return {tables + (skipped ? words * kPerWord : 0), words}; }
};

GPUDEC_INLINE Word apply_columns(ColumnTables matrix, int count, Word word) {
  Word sum{};
  for (; count > 0; count -= ColumnTables::kBits, word >>= ColumnTables::kBits)
    sum ^= (Word)GPUDEC_PERMUTE_WORDS(*matrix.tables++, word);
  return sum;
}

template <class Code, class Words>
GPUDEC_INLINE Word apply_to_inputs(const Code&, ColumnTables matrix, Words inputs) {
  Word sum{};
  for (int i = 0; i < matrix.words; i++, matrix.tables += ColumnTables::kPerWord)
    sum ^= apply_columns(matrix, 32, inputs[i]);
  return sum;
}

// A code for shared/encoder.hpp whose three large matrices are such tables.
class QuickEncoder {
 public:
  struct Code : EncoderTables {
    ColumnTables stage_columns;
    ColumnTables start_columns;
    ColumnTables check_columns;
  };

  explicit QuickEncoder(const EncoderTables& plain)
      : tables_((1 + 3 * plain.words()) * ColumnTables::kPerWord),
        code_{plain, add(plain.stage_columns, plain.memory + plain.inputs),
              add(plain.start_columns, plain.input_bits()), add(plain.check_columns, plain.input_bits())} {
    add(plain.check_columns + plain.input_bits(), plain.input_bits());
  }

  const Code& code() const { return code_; }

 private:
  ColumnTables add(const uint32_t* columns, int count) {
    const ColumnTables matrix{&tables_[used_], (count + 31) / 32};
    for (int column = 0; column < count; column++) {
      Word& table = tables_[used_ + column / 32 * ColumnTables::kPerWord + column % 32 / ColumnTables::kBits];
      for (int lane = 0; lane < kWordLanes; lane++)
        table[lane] ^= (lane >> column % 32 % ColumnTables::kBits & 1) * columns[column];
    }
    used_ += matrix.words * ColumnTables::kPerWord;
    return matrix;
  }

  Rows<uint32_t> tables_;
  size_t used_ = 0;
  Code code_;
};
#else
class QuickEncoder {
 public:
  using Code = EncoderTables;

  explicit QuickEncoder(const EncoderTables& plain) : code_(plain) {}
  const Code& code() const { return code_; }

 private:
  Code code_;
};
#endif

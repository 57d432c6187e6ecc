// The values that the kernels pack into words, each with its layout.

constexpr int kBitsPerWord = 32;
constexpr int kNibbleBits = 4;
constexpr int kNibbleValues = 16;

constexpr GPUDEC_INLINE bool bit_of(uint32_t bits, int bit) { return (bits >> bit) & 1; }
GPUDEC_INLINE bool odd_weight(uint32_t bits) { return __popc(bits) % 2; }
// Field `index` of those of `width` bits, the first lowest.
constexpr GPUDEC_INLINE uint32_t field_of(uint32_t bits, int width, int index) {
  return (bits >> (index * width)) % (1u << width);
}
constexpr GPUDEC_INLINE int power_of_two(int exponent) { return 1 << exponent; }
constexpr GPUDEC_INLINE int divide_up(int count, int size) { return (count + size - 1) / size; }

// A 64-bit number as two words.
struct WordPair {
  Count whole;

  static GPUDEC_INLINE WordPair of(Word high, Word low) { return {(Count(high) << kBitsPerWord) | low}; }
  GPUDEC_INLINE Word high() const { return Word(whole >> kBitsPerWord); }
  GPUDEC_INLINE Word low() const { return Word(whole); }
};

// An entry of a section's table of branches: the state that it leaves, and above that its input bits.
struct PackedBranch {
  static constexpr int kStateBits = 16;
  uint32_t word;

  static constexpr GPUDEC_INLINE uint32_t place(uint32_t state, int tag) { return kTags * state + tag; }
  GPUDEC_INLINE uint32_t previous() const { return word % power_of_two(kStateBits); }
  GPUDEC_INLINE uint32_t inputs() const { return word >> kStateBits; }
};

// The tags of eight neighbouring states, a nibble each, the first state lowest.
struct TagWord {
  static constexpr int kStates = 8;
  static constexpr int kBits = 4;
  uint32_t word;

  // Takes the lowest nibble of each metric in turn, by one instruction. Its highest bit is no part of the tag.
  GPUDEC_INLINE void append(int metric) { word = __funnelshift_r(word, metric, kBits); }
  GPUDEC_INLINE int of(uint32_t state) const { return tag_of(word >> (state % kStates * kBits)); }
};

// 128 code bits, the first lowest.
struct alignas(16) CodeBits {
  static constexpr int kWords = 4;
  static constexpr int kBits = kWords * kBitsPerWord;
  Word words[kWords];

  GPUDEC_INLINE void add(const CodeBits& other) {
    GPUDEC_UNROLL
    for (int i = 0; i < kWords; i++) words[i] ^= other.words[i];
  }

  // The rest of the word that holds this bit. An index that is no constant would put the words into memory.
  GPUDEC_INLINE Word from(int bit) const {
    const bool is_odd = bit & kBitsPerWord;
    const Word word = bit < kBits / 2 ? (is_odd ? words[1] : words[0]) : (is_odd ? words[3] : words[2]);
    return word >> (bit % kBitsPerWord);
  }
};

// A metric above a state, such that the least word has the least metric and, among equals, the lowest state.
struct RankedState {
  static constexpr Word kMetricBias = 0x80000000u;
  Count word;

  static GPUDEC_INLINE RankedState of(int metric, Word state) {
    return {WordPair::of(Word(metric) ^ kMetricBias, state).whole};
  }
  GPUDEC_INLINE bool exists() const { return word != ~Count(0); }
  GPUDEC_INLINE Word metric() const { return WordPair{word}.high() ^ kMetricBias; }
  GPUDEC_INLINE Word state() const { return WordPair{word}.low(); }
};

// Gathers the input bits that a traceback finds, last first, into words.
struct BitsFromTheEnd {
  Count pending;

  GPUDEC_INLINE void put_before(uint32_t bits, int count) { pending = (pending << count) | bits; }

  // All but the first `spare` bits, which stay.
  GPUDEC_INLINE Word take_word(int spare) {
    const Word word = Word(pending >> spare);
    pending &= (Count(1) << spare) - 1;
    return word;
  }
};

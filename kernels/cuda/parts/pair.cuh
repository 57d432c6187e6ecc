// The 15-bit metrics of two frames in one register, so that each instruction of add-compare-select serves both.
//
// The word is first + 2^16 second, as a whole number. So one 32-bit sum adds both, also a negative branch metric. Path
// metrics must stay from 0 to below kLimit: there each has a half to itself, and they are ordered as 16-bit floats are.

// The assembler cannot know that this is 1, so a sum stays a multiply-add and leaves the integer pipe to the minima.
__constant__ Word unknown_one = 1;

template <bool Tagged>
struct Pair {
  static constexpr int kLimit = 0x7C00;  // the bits of a 16-bit float's infinity
  static constexpr Word kBoth = 0x10001;

  Word word;

  Pair() = default;
  constexpr GPUDEC_INLINE Pair(int both) : word(Word(both) * kBoth) {}
  static GPUDEC_INLINE Pair of_word(Word word) {
    Pair pair;
    pair.word = word;
    return pair;
  }

  GPUDEC_INLINE int of_frame(int frame) const { return field_of(word, 16, frame); }
  GPUDEC_INLINE Pair operator+(Pair other) const { return of_word(multiply_add(word, unknown_one, other.word)); }
  GPUDEC_INLINE Pair operator-(Pair other) const { return of_word(word - other.word); }
  GPUDEC_INLINE Pair operator&(int mask) const { return of_word(word & Pair(mask & 0xFFFF).word); }
  // A plain sum, which the compiler can fold. Branch metrics are built with it.
  GPUDEC_INLINE void operator+=(Pair other) { word += other.word; }
};

GPUDEC_INLINE Word smaller_halves(Word a, Word b) {
#if __CUDA_ARCH__ >= 900
  return __vminu2(a, b);
#elif __CUDA_ARCH__ >= 800
  return smaller_float16s(a, b);
#else
  constexpr int kFirstElseSecond = (0xF0 & 0xCC) | (~0xF0 & 0xAA);
  const Word a_is_not_less = pick_bytes(a - b + 0x80008000u, 0, 0xBB99);
  return three_way_logic<kFirstElseSecond>(a_is_not_less, b, a);
#endif
}

template <>
GPUDEC_INLINE Pair<false> smaller<Pair<false>>(Pair<false> a, Pair<false> b) {
  return Pair<false>::of_word(smaller_halves(a.word, b.word));
}
template <>
GPUDEC_INLINE Pair<true> smaller<Pair<true>>(Pair<true> a, Pair<true> b) {
  return Pair<true>::of_word(smaller_halves(a.word, b.word));
}

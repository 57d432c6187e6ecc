// Operations on vectors of 16-bit lanes that the compilers' vector extensions lack. Each has a portable form.

using Shorts = Vector<int16_t>;
using ShortBits = Vector<uint16_t>;
constexpr int kShortLanes = kLanesOf<int16_t>;

#if defined(GPUDEC_TARGET) && GPUDEC_VECTOR_BYTES == 64
#define GPUDEC_X86(name, ...) _mm512_##name(__VA_ARGS__)
using Native = __m512i;
#elif defined(GPUDEC_TARGET)
#define GPUDEC_X86(name, ...) _mm256_##name(__VA_ARGS__)
using Native = __m256i;
#elif defined(__SSE2__) && GPUDEC_VECTOR_BYTES == 16
#define GPUDEC_X86(name, ...) _mm_##name(__VA_ARGS__)
using Native = __m128i;
#endif

GPUDEC_INLINE Shorts load_shorts(const void* from) {
  Shorts values;
  std::memcpy(&values, from, sizeof values);
  return values;
}
GPUDEC_INLINE void store_shorts(void* to, Shorts values) { std::memcpy(to, &values, sizeof values); }
GPUDEC_INLINE Shorts all_lanes(int value) { return Shorts{} + int16_t(value); }
GPUDEC_INLINE Shorts all_pairs(uint32_t two_values) { return (Shorts)(Word{} + two_values); }
GPUDEC_INLINE Shorts wrapping_difference(Shorts a, Shorts b) { return (Shorts)((ShortBits)a - (ShortBits)b); }

#ifdef GPUDEC_X86
GPUDEC_INLINE Shorts saturating_sum(Shorts a, Shorts b) { return (Shorts)GPUDEC_X86(adds_epi16, (Native)a, (Native)b); }
GPUDEC_INLINE Shorts saturating_difference(Shorts a, Shorts b) {
  return (Shorts)GPUDEC_X86(subs_epi16, (Native)a, (Native)b);
}
#elif defined(__aarch64__) && GPUDEC_VECTOR_BYTES == 16
GPUDEC_INLINE Shorts saturating_sum(Shorts a, Shorts b) { return vqaddq_s16(a, b); }
GPUDEC_INLINE Shorts saturating_difference(Shorts a, Shorts b) { return vqsubq_s16(a, b); }
#else
// `overflows` is negative where the result has wrapped round.
GPUDEC_INLINE Shorts saturated(Shorts result, Shorts overflows) {
  const Shorts is_wrapped = overflows >> 15;
  return (result & ~is_wrapped) | (((result >> 15) ^ INT16_MIN) & is_wrapped);
}
GPUDEC_INLINE Shorts saturating_sum(Shorts a, Shorts b) {
  const Shorts sum = (Shorts)((ShortBits)a + (ShortBits)b);
  return saturated(sum, (sum ^ a) & (sum ^ b));
}
GPUDEC_INLINE Shorts saturating_difference(Shorts a, Shorts b) {
  const Shorts difference = wrapping_difference(a, b);
  return saturated(difference, (a ^ b) & (a ^ difference));
}
#endif

// That of -32768 is itself.
GPUDEC_INLINE Shorts wrapping_magnitude(Shorts values) {
#ifdef GPUDEC_TARGET
  return (Shorts)GPUDEC_X86(abs_epi16, (Native)values);
#else
  return wrapping_difference(values ^ (values >> 15), values >> 15);
#endif
}

// A bit for each negative lane.
GPUDEC_INLINE uint32_t sign_bits(Shorts values) {
#if defined(GPUDEC_X86) && GPUDEC_VECTOR_BYTES == 64
  return _mm512_movepi16_mask((Native)values);
#elif defined(GPUDEC_X86) && GPUDEC_VECTOR_BYTES == 32
  return _mm_movemask_epi8(
      _mm_packs_epi16(_mm256_castsi256_si128((Native)values), _mm256_extracti128_si256((Native)values, 1)));
#elif defined(GPUDEC_X86)
  return _mm_movemask_epi8(_mm_packs_epi16((Native)values, Native{}));
#elif defined(__aarch64__) && GPUDEC_VECTOR_BYTES == 16
  return vaddvq_s16((values >> 15) & Shorts{1, 2, 4, 8, 16, 32, 64, 128});
#else
  uint32_t bits = 0;
  for (int lane = 0; lane < kShortLanes; lane++) bits |= uint32_t(values[lane] < 0) << lane;
  return bits;
#endif
}

template <size_t... Lane>
GPUDEC_INLINE Shorts lane_numbers(std::index_sequence<Lane...>) {
  return Shorts{int16_t(Lane)...};
}
GPUDEC_INLINE Shorts lane_numbers() { return lane_numbers(std::make_index_sequence<kShortLanes>()); }

// Gives each lane the value of the lane whose number differs from its own by `flip`.
class LaneFlip {
 public:
#if defined(GPUDEC_TARGET) && GPUDEC_VECTOR_BYTES == 64
  GPUDEC_INLINE explicit LaneFlip(int flip) : sources_(lane_numbers() ^ int16_t(flip)) {}
  GPUDEC_INLINE Shorts operator()(Shorts values) const {
    return (Shorts)_mm512_permutexvar_epi16((Native)sources_, (Native)values);
  }

 private:
  Shorts sources_;
#elif defined(GPUDEC_TARGET)
  GPUDEC_INLINE explicit LaneFlip(int flip)
      : words_(Int{0, 1, 2, 3, 4, 5, 6, 7} ^ (flip >> 1)),
        bytes_((lane_numbers() ^ int16_t(flip & 1)) * 0x202 + 0x100) {}
  GPUDEC_INLINE Shorts operator()(Shorts values) const {
    return (Shorts)_mm256_shuffle_epi8(_mm256_permutevar8x32_epi32((Native)values, (Native)words_), (Native)bytes_);
  }

 private:
  Int words_;
  Shorts bytes_;
#else
  GPUDEC_INLINE explicit LaneFlip(int flip) : flip_(flip) {}
  GPUDEC_INLINE Shorts operator()(Shorts values) const {
    const Word words = (Word)values;
    return (Shorts)flip_words(flip_ & 1 ? (words << 16) | (words >> 16) : words,
                              std::make_index_sequence<kWordLanes>());
  }

 private:
  template <size_t Distance = 1, size_t... Lane>
  GPUDEC_INLINE Word flip_words(Word words, std::index_sequence<Lane...> lanes) const {
    if (flip_ & 2 * Distance) words = Word{words[Lane ^ Distance]...};
    if constexpr (2 * Distance < kWordLanes) return flip_words<2 * Distance>(words, lanes);
    return words;
  }

  int flip_;
#endif
};

// Looks up each lane in a row of 2^Bits values. With 0 bits the row has any length, and the lanes load one by one, from
// a copy of the places in memory.
template <int Bits>
class RowLookup;

template <>
class RowLookup<0> {
 public:
  GPUDEC_INLINE explicit RowLookup(const int16_t* row) : row_(row) {}
  GPUDEC_INLINE Shorts operator()(Shorts, const uint16_t* places) const {
    return at(places, std::make_index_sequence<kShortLanes>());
  }

 private:
  template <size_t... Lane>
  GPUDEC_INLINE Shorts at(const uint16_t* places, std::index_sequence<Lane...>) const {
    return Shorts{row_[places[Lane]]...};
  }

  const int16_t* row_;
};

#if defined(GPUDEC_TARGET) && GPUDEC_VECTOR_BYTES == 64
constexpr int kMostLookupBits = 9;  // 16 of the 32 registers

template <int Bits>
class RowLookup {
 public:
  GPUDEC_INLINE explicit RowLookup(const int16_t* row) {
    GPUDEC_UNROLL
    for (int i = 0; i < kParts; i++) parts_[i] = _mm512_load_si512(row + i * kShortLanes);
  }
  GPUDEC_INLINE Shorts operator()(Shorts places, const uint16_t*) const {
    return (Shorts)among<kParts>(parts_, (Native)places);
  }

 private:
  static constexpr int kParts = (1 << Bits) / kShortLanes;

  template <int Parts>
  static GPUDEC_INLINE Native among(const Native* parts, Native places) {
    if constexpr (Parts == 1) return _mm512_permutexvar_epi16(places, parts[0]);
    else if constexpr (Parts == 2) return _mm512_permutex2var_epi16(parts[0], places, parts[1]);
    else
      return _mm512_mask_blend_epi16(_mm512_test_epi16_mask(places, (Native)all_lanes(Parts / 2 * kShortLanes)),
                                     among<Parts / 2>(parts, places), among<Parts / 2>(parts + Parts / 2, places));
  }

  Native parts_[kParts];
};
#elif defined(GPUDEC_TARGET)
constexpr int kMostLookupBits = 8;  // a place must fit a byte

// A byte shuffle reads 16 values: their low bytes in the lower half of a vector, and their high bytes in the upper.
// It gives 0 for a negative place. So each part holds its XOR with the one before, and those up to a place's own sum
// up.
template <int Bits>
class RowLookup {
 public:
  GPUDEC_INLINE explicit RowLookup(const int16_t* row) {
    const Native by_byte =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15));
    GPUDEC_UNROLL
    for (int i = 0; i < kParts; i++) {
      const Shorts before = i % kChain ? load_shorts(row + (i - 1) * kShortLanes) : Shorts{};
      parts_[i] = swap_middle(_mm256_shuffle_epi8((Native)(load_shorts(row + i * kShortLanes) ^ before), by_byte));
    }
  }

  GPUDEC_INLINE Shorts operator()(Shorts places, const uint16_t*) const {
    const Native wide = (Native)places;
    const Native bytes = swap_middle(_mm256_packus_epi16(wide, wide));
    Native place = kParts > kChain ? bytes & _mm256_set1_epi8(INT8_MAX) : bytes;
    Native sums[2] = {};
    GPUDEC_UNROLL
    for (int i = 0; i < kLinks; i++) {
      sums[0] ^= _mm256_shuffle_epi8(parts_[i], place);
      if constexpr (kParts > kChain) sums[1] ^= _mm256_shuffle_epi8(parts_[kChain + i], place);
      place = _mm256_subs_epi8(place, _mm256_set1_epi8(kShortLanes));
    }
    const Native halves = swap_middle(kParts > kChain ? _mm256_blendv_epi8(sums[0], sums[1], bytes) : sums[0]);
    const __m128i by_value = _mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
    return (Shorts)_mm256_shuffle_epi8(halves, _mm256_broadcastsi128_si256(by_value));
  }

 private:
  static constexpr int kParts = (1 << Bits) / kShortLanes;
  static constexpr int kChain = 8;  // the parts that a byte's positive values reach
  static constexpr int kLinks = std::min(kParts, kChain);

  static GPUDEC_INLINE Native swap_middle(Native quarters) { return _mm256_permute4x64_epi64(quarters, 0xD8); }

  Native parts_[kParts];
};
#else
constexpr int kMostLookupBits = 0;
#endif

// A bit for each lane of two vectors that is not negative.
GPUDEC_INLINE uint64_t not_negative(Shorts low, Shorts high) {
#if defined(GPUDEC_TARGET) && GPUDEC_VECTOR_BYTES == 64
  return _mm512_kunpackd(_mm512_cmpge_epi16_mask((Native)high, Native{}),
                         _mm512_cmpge_epi16_mask((Native)low, Native{}));
#else
  return ~(sign_bits(low) | uint64_t(sign_bits(high)) << kShortLanes) & ~uint64_t(0) >> (64 - 2 * kShortLanes);
#endif
}

#if GPUDEC_VECTOR_BYTES == 64
// Moves the chosen lanes of two vectors to the front: `vpcompressb` of VBMI2, once for any number of such pairs.
// The portable form lets a processor without VBMI2 test the code that uses it.
class Compression {
 public:
  GPUDEC_INLINE explicit Compression(uint64_t chosen) {
#ifdef GPUDEC_TARGET
    // In assembly, so that the rest of this unit need not be compiled for VBMI2 as well.
    sources_ = (Vector<uint8_t>)(lane_numbers() * 0x202 + 0x100);
    __asm__("vpcompressb %0, %0%{%1%}" : "+v"(sources_) : "Yk"(chosen));
#else
    for (int place = 0; chosen; chosen &= chosen - 1) sources_[place++] = uint8_t(__builtin_ctzll(chosen));
#endif
  }

  // The first, or second, 32 of them.
  template <int Half>
  GPUDEC_INLINE Shorts take(Shorts low, Shorts high) const {
#ifdef GPUDEC_TARGET
    const Native sources = _mm512_cvtepu8_epi16(_mm512_maskz_extracti64x4_epi64(0xF, (Native)sources_, Half));
    return (Shorts)_mm512_permutex2var_epi16((Native)low, sources, (Native)high);
#else
    Shorts taken{};
    for (int lane = 0; lane < kShortLanes; lane++) {
      const int source = sources_[Half * kShortLanes + lane];
      taken[lane] = source < kShortLanes ? low[source] : high[source - kShortLanes];
    }
    return taken;
#endif
  }

 private:
  Vector<uint8_t> sources_{};
};
#endif

#undef GPUDEC_X86

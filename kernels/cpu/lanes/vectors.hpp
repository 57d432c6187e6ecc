// Vectors of GPUDEC_VECTOR_BYTES bytes, one frame to a lane, and the primitives that the shared headers need.

template <class T>
struct VectorOf {
  typedef T type __attribute__((vector_size(GPUDEC_VECTOR_BYTES)));
};
template <class T>
using Vector = typename VectorOf<T>::type;
template <class T>
constexpr int kLanesOf = GPUDEC_VECTOR_BYTES / sizeof(T);

using Word = Vector<uint32_t>;
using Int = Vector<int32_t>;
using Real = Vector<float>;
constexpr int kWordLanes = kLanesOf<uint32_t>;

// Rows of lanes.
template <class T>
class Rows {
 public:
  Rows() = default;
  explicit Rows(size_t count) : buffer_(count * GPUDEC_VECTOR_BYTES) {}
  Vector<T>* data() const { return static_cast<Vector<T>*>(buffer_.data()); }
  Vector<T>& operator[](size_t row) const { return data()[row]; }
  // One lane: its value in row i is at [i * kLanesOf<T>].
  T* lane(int lane) const { return static_cast<T*>(buffer_.data()) + lane; }

 private:
  AlignedBuffer buffer_;
};

template <class T>
void copy_lane(const T* from, T* to, size_t rows) {
  _Pragma("GCC unroll 8") for (size_t row = 0; row < rows; row++) to[row * kLanesOf<T>] = from[row * kLanesOf<T>];
}

GPUDEC_INLINE Int as_int(Word word) { return (Int)word; }
GPUDEC_INLINE Word as_word(Int value) { return (Word)value; }
GPUDEC_INLINE Word as_word(Real value) { return (Word)value; }
GPUDEC_INLINE Real as_real(Word word) { return (Real)word; }
GPUDEC_INLINE Real to_real(Int value) { return __builtin_convertvector(value, Real); }
GPUDEC_INLINE Int to_int(Real value) { return __builtin_convertvector(value, Int); }

template <class V>
GPUDEC_INLINE bool any(V condition) {
  const auto parts = (Vector<uint64_t>)condition;
  uint64_t all = 0;
  for (int i = 0; i < kLanesOf<uint64_t>; i++) all |= parts[i];
  return all != 0;
}

GPUDEC_INLINE Real square_root(Real value) {
#ifdef GPUDEC_SQUARE_ROOT
  return GPUDEC_SQUARE_ROOT(value);
#else
  for (int lane = 0; lane < kWordLanes; lane++) value[lane] = __builtin_sqrtf(value[lane]);
  return value;
#endif
}

// Of each two neighbouring blocks of `Size` lanes, takes the first (or second) from a and then from b.
template <int Size, bool Second, size_t... Lane>
GPUDEC_INLINE Word pick_blocks(Word a, Word b, std::index_sequence<Lane...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, (Lane & Size ? Lane - Size + kWordLanes : Lane) + (Second ? Size : 0)...);
#else
  return __builtin_shuffle(a, b, Word{(Lane & Size ? Lane - Size + kWordLanes : Lane) + (Second ? Size : 0)...});
#endif
}

template <int Size>
GPUDEC_INLINE void exchange_blocks(Word& a, Word& b) {
  const Word firsts = pick_blocks<Size, false>(a, b, std::make_index_sequence<kWordLanes>());
  b = pick_blocks<Size, true>(a, b, std::make_index_sequence<kWordLanes>());
  a = firsts;
}

template <int Size = kWordLanes / 2>
GPUDEC_INLINE void transpose(Word (&rows)[kWordLanes]) {
  GPUDEC_UNROLL
  for (int row = 0; row < kWordLanes; row++)
    if (!(row & Size)) exchange_blocks<Size>(rows[row], rows[row | Size]);
  if constexpr (Size > 1) transpose<Size / 2>(rows);
}

// The 64-bit products of the even lanes.
GPUDEC_INLINE Vector<uint64_t> multiply_even(Word value, uint32_t factor) {
#ifdef GPUDEC_MULTIPLY_EVEN
  return (Vector<uint64_t>)GPUDEC_MULTIPLY_EVEN(value, Word{} + factor);
#else
  return ((Vector<uint64_t>)value & 0xFFFFFFFFu) * factor;
#endif
}

GPUDEC_INLINE void multiply_wide(Word value, uint32_t factor, Word& high, Word& low) {
  using Wide = Vector<uint64_t>;
  low = (Word)multiply_even(value, factor);
  high = (Word)multiply_even((Word)((Wide)value >> 32), factor);
#ifdef GPUDEC_BLEND_ODD
  const Word lows = (Word)GPUDEC_BLEND_ODD(low, (Wide)high << 32);
  high = (Word)GPUDEC_BLEND_ODD((Wide)low >> 32, high);
  low = lows;
#else
  exchange_blocks<1>(low, high);
#endif
}

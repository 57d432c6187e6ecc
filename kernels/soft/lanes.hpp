// Compiles the BCJR algorithm for one instruction set. The including file defines GPUDEC_ISA (a namespace) and
// GPUDEC_VECTOR_BYTES, and may define GPUDEC_TARGET. As in kernels/cpu, a pragma sets the target after all library
// headers, so that no wide instruction can leak into a function that the linker shares.

#include <cmath>
#include <cstdlib>
#include <limits>
#include <new>
#include <utility>

#include "soft/trellis.hpp"

#define GPUDEC_PRAGMA_TEXT(text) _Pragma(#text)
#define GPUDEC_PRAGMA(text) GPUDEC_PRAGMA_TEXT(text)
#define GPUDEC_INLINE inline __attribute__((always_inline))

#if defined(GPUDEC_TARGET) && defined(__clang__)
GPUDEC_PRAGMA(clang attribute push(__attribute__((target(GPUDEC_TARGET))), apply_to = function))
#elif defined(GPUDEC_TARGET)
#pragma GCC push_options
GPUDEC_PRAGMA(GCC target(GPUDEC_TARGET))
#endif

namespace gpudec::soft::GPUDEC_ISA {

template <class T>
struct VectorOf {
  typedef T type __attribute__((vector_size(GPUDEC_VECTOR_BYTES)));
};
template <class T>
using Vector = typename VectorOf<T>::type;

GPUDEC_INLINE Vector<uint32_t> to_bits(Vector<float> x) { return (Vector<uint32_t>)x; }
GPUDEC_INLINE Vector<uint64_t> to_bits(Vector<double> x) { return (Vector<uint64_t>)x; }
GPUDEC_INLINE Vector<float> from_bits(Vector<uint32_t> x) { return (Vector<float>)x; }
GPUDEC_INLINE Vector<double> from_bits(Vector<uint64_t> x) { return (Vector<double>)x; }

// Rows of lanes, which are not initialised.
template <class T>
class Rows {
 public:
  explicit Rows(size_t count) : data_(std::aligned_alloc(GPUDEC_VECTOR_BYTES, (count + 1) * GPUDEC_VECTOR_BYTES)) {
    if (!data_) throw std::bad_alloc();
  }
  Rows(const Rows&) = delete;
  ~Rows() { std::free(data_); }
  Vector<T>& operator[](size_t row) const { return static_cast<Vector<T>*>(data_)[row]; }

 private:
  void* const data_;
};

#include "soft/scaled.hpp"
#include "soft/semirings.hpp"
#include "soft/forward_backward.hpp"
#include "soft/batches.hpp"
}  // namespace gpudec::soft::GPUDEC_ISA

#if defined(GPUDEC_TARGET) && defined(__clang__)
#pragma clang attribute pop
#elif defined(GPUDEC_TARGET)
#pragma GCC pop_options
#endif

namespace gpudec::soft::GPUDEC_ISA {
void bcjr(const Trellis& trellis, Precision precision, Frames& frames, Progress& progress) {
  if (precision == Precision::kFloat) run_batches<Scaled<float>>(trellis, frames, progress);
  else if (precision == Precision::kDouble) run_batches<Scaled<double>>(trellis, frames, progress);
  else run_batches<Logarithms>(trellis, frames, progress);
}
}  // namespace gpudec::soft::GPUDEC_ISA

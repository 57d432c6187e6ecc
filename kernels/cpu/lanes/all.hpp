// Compiles the vector code of this folder, of walk/ and of confidence/ for one instruction set. The including file
// defines GPUDEC_ISA (a namespace), GPUDEC_ISA_NAME and GPUDEC_VECTOR_BYTES, and may define GPUDEC_TARGET and
// some intrinsics.
//
// The target is set by a pragma, after all other headers, and not by a compiler flag. With a flag, the linker could
// keep an AVX-512 copy of some inline library function and run it on any processor.

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

#include "cpu/buffers.hpp"
#include "cpu/engine.hpp"
#include "cpu/list/list_search.hpp"
#include "cpu/sinks.hpp"
#include "cpu/small_set.hpp"
#include "cpu/walk/growth_model.hpp"
#include "cpu/walk/kernels.hpp"
#include "cpu/walk/tie_order.hpp"
#include "cpu/wide_range.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "lanes are reinterpreted in little-endian order");

#define GPUDEC_PRAGMA_TEXT(text) _Pragma(#text)
#define GPUDEC_PRAGMA(text) GPUDEC_PRAGMA_TEXT(text)
#define GPUDEC_INLINE inline __attribute__((always_inline))
#define GPUDEC_UNROLL _Pragma("GCC unroll 32")

#if defined(GPUDEC_TARGET) && defined(__clang__)
GPUDEC_PRAGMA(clang attribute push(__attribute__((target(GPUDEC_TARGET))), apply_to = function))
#elif defined(GPUDEC_TARGET)
#pragma GCC push_options
GPUDEC_PRAGMA(GCC target(GPUDEC_TARGET))
#endif

namespace gpudec::GPUDEC_ISA {
#include "cpu/lanes/vectors.hpp"

#include "shared/philox.hpp"
#include "shared/gaussian.hpp"
#include "shared/butterflies.hpp"
#include "shared/encoder.hpp"
#include "shared/channel_model.hpp"
#include "shared/channel_modulation.hpp"
#include "shared/channel.hpp"

#include "cpu/walk/shorts.hpp"
#include "cpu/walk/vector_pass.hpp"
#include "cpu/walk/vector_kernels.hpp"
#include "cpu/walk/rounded_frame.hpp"
#include "cpu/walk/path_list.hpp"
#include "cpu/walk/short_list_decoder.hpp"

#include "cpu/lanes/sections.hpp"
#include "cpu/lanes/pass.hpp"
#include "cpu/lanes/quick_draws.hpp"
#include "cpu/lanes/quiet_cut.hpp"
#include "cpu/walk/short_lists.hpp"
#include "cpu/lanes/subtrellis_builder.hpp"
#include "cpu/lanes/list_kernels.hpp"
#include "cpu/lanes/cascade.hpp"
#include "cpu/lanes/frames.hpp"
#include "cpu/lanes/early_exit.hpp"
#include "cpu/confidence/other_paths.hpp"
#include "cpu/confidence/path_sums.hpp"
#include "cpu/confidence/short_list_odds.hpp"
#include "cpu/confidence/estimator.hpp"
#include "cpu/lanes/engine.hpp"
}  // namespace gpudec::GPUDEC_ISA

#if defined(GPUDEC_TARGET) && defined(__clang__)
#pragma clang attribute pop
#elif defined(GPUDEC_TARGET)
#pragma GCC pop_options
#endif

namespace gpudec::GPUDEC_ISA {
InstructionSet instruction_set() {
  return {GPUDEC_ISA_NAME, WalkForm::vectors, make_engine, encode, generate, transmit};
}
}  // namespace gpudec::GPUDEC_ISA

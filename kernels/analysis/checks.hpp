// A CRC as a linear test: the columns of a path's ones sum to zero.
#pragma once

#include "analysis/bit_trellis.hpp"

namespace gpudec::analysis {

struct Checks {
  std::vector<uint64_t> columns;  // [input position]
  uint32_t degree;

  size_t syndromes() const { return size_t(1) << degree; }

  // The syndrome after the input `bit` at step t.
  uint64_t after(uint64_t syndrome, uint32_t t, uint32_t bit) const { return bit ? syndrome ^ columns[t] : syndrome; }

  bool pass(const Ones& ones) const {
    uint64_t syndrome = 0;
    for (uint32_t position : ones) syndrome ^= columns[position];
    return syndrome == 0;
  }
};

}  // namespace gpudec::analysis

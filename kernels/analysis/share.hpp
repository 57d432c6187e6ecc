// One thread's part of a search.
#pragma once

#include <cstdint>
#include <vector>

namespace gpudec::analysis {

// Of the work that begins in these start states, part `number` of `parts`.
struct Share {
  std::vector<uint32_t> starts;
  uint32_t number;
  uint32_t parts;

  bool owns(uint64_t piece) const { return piece % parts == number; }
};

}  // namespace gpudec::analysis

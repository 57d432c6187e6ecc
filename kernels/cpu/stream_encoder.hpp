// Encodes an endless stream, many stages at a step. Bits are packed, with the first in the lowest bit.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace gpudec {

// A step is linear in the bytes of (state, inputs), and gives (next state, outputs). Both have the state lowest.
struct StreamStep {
  static constexpr int kStateBits = 16;
  static constexpr int kBytes = 6;

  uint64_t inputs;
  uint64_t outputs;
  uint64_t sums[kBytes][256];
};

// Runs through `steps` for `cycles` times, and returns the end state. Both arrays need 8 spare bytes.
inline uint64_t encode_stream(const StreamStep* steps, size_t count, size_t cycles, uint64_t state, const uint8_t* in,
                              uint8_t* out) {
  size_t read = 0;
  uint64_t pending = 0;
  uint64_t pending_bits = 0;
  for (size_t cycle = 0; cycle < cycles; cycle++)
    for (const StreamStep* step = steps; step != steps + count; step++) {
      uint64_t word;
      std::memcpy(&word, in + read / 8, sizeof word);
      word >>= read % 8;  // the tables ignore bits past the step's own
      read += step->inputs;
      uint64_t sum = 0;
      for (int i = 2; i < StreamStep::kBytes; i++) sum ^= step->sums[i][uint8_t(word >> 8 * (i - 2))];
      sum ^= step->sums[0][uint8_t(state)] ^ step->sums[1][uint8_t(state >> 8)];
      state = uint16_t(sum);
      pending |= sum >> StreamStep::kStateBits << pending_bits;
      pending_bits += step->outputs;
      std::memcpy(out, &pending, sizeof pending);
      out += pending_bits / 8;
      pending >>= pending_bits / 8 * 8;
      pending_bits %= 8;
    }
  return state;
}

}  // namespace gpudec

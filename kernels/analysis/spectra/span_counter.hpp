// The whole spectrum of a code with few message bits, from every sum of its generator's rows. In Gray-code order each
// message comes exactly once, and differs from the last by one row.
#pragma once

#include <algorithm>
#include <bitset>

#include "analysis/share.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

// `rows` is [message bit][word], the codewords of the unit messages. Gives this share's words of each weight.
inline std::vector<uint64_t> count_span(const uint64_t* rows, size_t message_bits, size_t words, const Share& share,
                                        Progress& progress) {
  constexpr size_t kWordBits = 64;
  constexpr size_t kMostInnerBits = 16;  // so that progress is polled every tenth of a millisecond or so
  const size_t inner_bits = std::min(message_bits, kMostInnerBits);
  const uint64_t inner_messages = uint64_t(1) << inner_bits;
  const uint64_t outer_messages = uint64_t(1) << (message_bits - inner_bits);
  std::vector<uint64_t> counts(words * kWordBits + 1);
  std::vector<uint64_t> codeword;
  // Returns the weight of the sum.
  const auto add_row = [&](size_t row) {
    size_t weight = 0;
    for (size_t word = 0; word < words; ++word) {
      codeword[word] ^= rows[row * words + word];
      weight += std::bitset<kWordBits>(codeword[word]).count();
    }
    return weight;
  };
  for (uint64_t outer = share.number; outer < outer_messages; outer += share.parts) {
    codeword.assign(words, 0);
    size_t weight = 0;
    for (size_t row = inner_bits; row < message_bits; ++row)
      if (std::bitset<kWordBits>(outer)[row - inner_bits]) weight = add_row(row);
    ++counts[weight];
    for (uint64_t inner = 1; inner < inner_messages; ++inner) ++counts[add_row(__builtin_ctzll(inner))];  // a Gray code
    progress.done = double(outer) / double(outer_messages);
    progress.tick(inner_messages * words);
  }
  return counts;
}

}  // namespace gpudec::analysis

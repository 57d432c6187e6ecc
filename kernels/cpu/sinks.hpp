// Where decisions go: into the caller's arrays, or into the counts of a simulation.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "cpu/engine.hpp"
#include "cpu/signs.hpp"

namespace gpudec {

inline constexpr auto kBytesOfBits = [] {
  std::array<std::array<uint8_t, 8>, 256> table{};
  for (int bits = 0; bits < 256; bits++)
    for (int i = 0; i < 8; i++) table[bits][i] = (bits >> i) & 1;
  return table;
}();

inline void unpack_bits(Bits bits, int count, uint8_t* out) {
  int done = 0;
  for (; done + 32 <= count; done += 32) {
    const uint32_t word = bits[done / 32];
    for (int i = 0; i < 32; i += 8) std::memcpy(out + done + i, &kBytesOfBits[uint8_t(word >> i)], 8);
  }
  uint32_t word = done < count ? bits[done / 32] : 0;
  for (; done + 8 <= count; done += 8) {
    std::memcpy(out + done, &kBytesOfBits[uint8_t(word)], 8);
    word >>= 8;
  }
  for (int i = 0; done + i < count; i++) out[done + i] = kBytesOfBits[uint8_t(word)][i];
}

inline void unpack_message(const EncoderTables& code, Bits bits, uint8_t* out) {
  const int length = code.message_length();
  if (code.message_positions[length - 1] == uint32_t(length - 1)) return unpack_bits(bits, length, out);
  for (int i = 0; i < length; i++) out[i] = bits.bit(code.message_positions[i]);
}

// Keeps what `corrected` is later counted from, while a frame's LLRs are still in the cache.
class ReceivedRecord {
 public:
  ReceivedRecord(const EncoderTables& code, const SoftRows& rows, SignPlanes signs, uint8_t* messages)
      : code_(code), rows_(rows), signs_(signs), messages_(messages) {}

  void add(const Decision& decision) const {
    pack_signs(rows_, decision.frame, signs_);
    const int length = code_.message_length();
    const int words = (length + 31) / 32;
    const bool comes_first = code_.message_positions[length - 1] == uint32_t(length - 1);
    for (int i = 0; i < words; i++) {
      uint32_t word = comes_first ? decision.decoded[i] : 0;
      for (int bit = 32 * i; !comes_first && bit < std::min(32 * i + 32, length); bit++)
        word |= uint32_t(decision.decoded.bit(code_.message_positions[bit])) << (bit % 32);
      std::memcpy(messages_ + (decision.frame * words + i) * sizeof word, &word, sizeof word);
    }
  }

 private:
  const EncoderTables& code_;
  SoftRows rows_;
  SignPlanes signs_;
  uint8_t* messages_;
};

class ArraySink : public Sink {
 public:
  ArraySink(const EncoderTables& code, uint8_t* bits, bool* ok, int64_t* rank, const ReceivedRecord& received)
      : code_(code), bits_(bits), ok_(ok), rank_(rank), received_(received) {}

  void accept(const Decision& decision) override {
    unpack_message(code_, decision.decoded, bits_ + decision.frame * code_.message_length());
    ok_[decision.frame] = decision.ok;
    rank_[decision.frame] = decision.rank;
    received_.add(decision);
  }

 private:
  const EncoderTables& code_;
  uint8_t* bits_;
  bool* ok_;
  int64_t* rank_;
  ReceivedRecord received_;
};

// Takes up to `size` paths of each frame, with their check bits, and counts them in `found`.
class ListSink : public Sink {
 public:
  ListSink(const EncoderTables& code, size_t size, uint8_t* inputs, bool* ok, int64_t* found)
      : code_(code), size_(size), inputs_(inputs), ok_(ok), found_(found) {}

  void accept(const Decision& decision) override {
    const size_t row = decision.frame * size_ + found_[decision.frame]++;
    unpack_bits(decision.decoded, code_.input_bits(), inputs_ + row * code_.input_bits());
    ok_[row] = decision.ok;
  }

 private:
  const EncoderTables& code_;
  size_t size_;
  uint8_t* inputs_;
  bool* ok_;
  int64_t* found_;
};

// Passes decisions on as those of a list, whichever step made them.
class AsListed : public Sink {
 public:
  explicit AsListed(Sink& next) : next_(next) {}

  void accept(const Decision& decision) override {
    Decision listed = decision;
    listed.step = kList;
    next_.accept(listed);
  }

 private:
  Sink& next_;
};

// The counts of a simulation with one list limit.
struct Counts {
  int64_t max_list;
  std::vector<int64_t> rank_histogram;
  std::vector<uint64_t> failed{};
  int64_t erasures = 0;
  int64_t bit_errors = 0;
  int64_t rank_sum = 0;
};

// Counts each decision for every list limit. Under a limit below its rank, the frame is an erasure.
class CountingSink : public Sink {
 public:
  CountingSink(const EncoderTables& code, const std::vector<int64_t>& max_lists, std::vector<int64_t> rank_edges)
      : code_(code), rank_edges_(std::move(rank_edges)) {
    for (const int64_t max_list : max_lists) by_limit.push_back({max_list, std::vector<int64_t>(rank_edges_.size())});
  }

  void accept(const Decision& decision) override {
    if (decision.step >= kList) hard.push_back(decision.frame);
    step_frames[decision.step]++;
    for (Counts& counts : by_limit) {
      const bool is_cut = decision.rank > counts.max_list;
      const bool ok = decision.ok && !is_cut;
      const int64_t rank = is_cut ? counts.max_list : decision.rank;
      const int wrong_bits = differences(is_cut ? decision.best_path : decision.decoded, decision.sent);
      if (wrong_bits || !ok) counts.failed.push_back(decision.frame);
      counts.erasures += !ok;
      counts.bit_errors += wrong_bits;
      counts.rank_sum += rank;
      counts.rank_histogram[bin_of(rank)]++;
    }
  }

  void add(const EarlyExits& exits) {
    step_frames[kFirstPass] += exits.first_pass;
    step_frames[kSecondPass] += exits.second_pass;
    for (Counts& counts : by_limit) {
      counts.rank_histogram[0] += exits.first_pass + exits.second_pass;
      counts.rank_sum += exits.first_pass + exits.second_pass;
    }
  }

  std::vector<Counts> by_limit;
  std::vector<uint64_t> hard;
  std::vector<int64_t> step_frames = std::vector<int64_t>(kSteps);

 private:
  int differences(Bits decoded, Bits sent) const {
    int count = 0;
    for (int i = 0; i < code_.words(); i++)
      if (const uint32_t wrong = (decoded[i] ^ sent[i]) & code_.message_masks[i]) count += __builtin_popcount(wrong);
    return count;
  }

  size_t bin_of(int64_t rank) const {
    return rank == 1 ? 0 : std::upper_bound(rank_edges_.begin(), rank_edges_.end(), rank) - rank_edges_.begin() - 1;
  }

  const EncoderTables& code_;
  std::vector<int64_t> rank_edges_;
};

}  // namespace gpudec

// A set of one stage's outputs, such as those that are 1 on a branch, and its Hamming weight as sent.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gpudec::analysis {

// Output i is bit i, and there are at most 16. Tables are indexed by an octet of outputs at a time.
class OutputSet {
 public:
  static constexpr uint32_t kOctetOutputs = 8;
  static constexpr uint32_t kOctetValues = 1 << kOctetOutputs;

  OutputSet() = default;
  explicit OutputSet(uint32_t bits) : bits_(bits) {}
  static OutputSet of_octet(uint32_t octet, uint32_t value) { return OutputSet(value << octet * kOctetOutputs); }

  uint32_t low_octet() const { return bits_ % kOctetValues; }
  uint32_t high_octet() const { return bits_ / kOctetValues; }

  int size() const { return __builtin_popcount(bits_); }

  OutputSet operator&(OutputSet other) const { return OutputSet(bits_ & other.bits_); }
  OutputSet operator|(OutputSet other) const { return OutputSet(bits_ | other.bits_); }
  bool operator==(OutputSet other) const { return bits_ == other.bits_; }

  template <class Visit>
  void for_each(Visit&& visit) const {
    for (uint32_t rest = bits_; rest != 0; rest = without_lowest(rest)) visit(uint32_t(__builtin_ctz(rest)));
  }

 private:
  static uint32_t without_lowest(uint32_t bits) { return bits & (bits - 1); }

  uint32_t bits_ = 0;
};

// The weight of each set of a stage's outputs. An output counts as often as it is sent: never, once, or repeatedly.
class OutputWeights {
 public:
  explicit OutputWeights(const std::vector<uint32_t>& copies) {
    for (uint32_t output = 0; output < copies.size(); ++output)
      for (uint32_t value = 0; value < OutputSet::kOctetValues; ++value)
        if (value >> output % OutputSet::kOctetOutputs & 1)
          octets_[output / OutputSet::kOctetOutputs][value] += int(copies[output]);
  }

  int of(OutputSet outputs) const { return octets_[0][outputs.low_octet()] + octets_[1][outputs.high_octet()]; }

 private:
  std::array<int, OutputSet::kOctetValues> octets_[2] = {};
};

}  // namespace gpudec::analysis

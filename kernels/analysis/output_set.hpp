// A set of one stage's outputs: those that are 1 on a branch, or those that are sent.
#pragma once

#include <array>
#include <cstdint>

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

  // By table, because without -mpopcnt the builtin is a library call.
  int size() const { return kOctetSizes[low_octet()] + kOctetSizes[high_octet()]; }

  OutputSet operator&(OutputSet other) const { return OutputSet(bits_ & other.bits_); }
  OutputSet operator|(OutputSet other) const { return OutputSet(bits_ | other.bits_); }
  bool operator==(OutputSet other) const { return bits_ == other.bits_; }

  template <class Visit>
  void for_each(Visit&& visit) const {
    for (uint32_t rest = bits_; rest != 0; rest = without_lowest(rest)) visit(uint32_t(__builtin_ctz(rest)));
  }

 private:
  static uint32_t without_lowest(uint32_t bits) { return bits & (bits - 1); }

  static constexpr std::array<uint8_t, kOctetValues> kOctetSizes = [] {
    std::array<uint8_t, kOctetValues> sizes{};
    for (uint32_t value = 1; value < kOctetValues; ++value) sizes[value] = uint8_t(sizes[value / 2] + value % 2);
    return sizes;
  }();

  uint32_t bits_ = 0;
};

}  // namespace gpudec::analysis

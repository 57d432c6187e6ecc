#pragma once

#include <cstdint>

namespace gpudec {

// A set of numbers below 64, such as lanes or tags, with one bit for each.
class SmallSet {
 public:
  SmallSet() = default;
  explicit SmallSet(uint64_t bits) : bits_(bits) {}

  static SmallSet below(int count) { return SmallSet(count ? ~uint64_t(0) >> (64 - count) : 0); }

  void add(int member) { add_if(true, member); }
  void add_if(bool condition, int member) { bits_ |= uint64_t(condition) << member; }
  void remove(SmallSet others) { bits_ &= ~others.bits_; }
  bool has(int member) const { return (bits_ >> member) & 1; }
  bool empty() const { return bits_ == 0; }
  int size() const { return __builtin_popcountll(bits_); }

  int take_lowest() {
    const int member = __builtin_ctzll(bits_);
    bits_ &= bits_ - 1;
    return member;
  }

 private:
  uint64_t bits_ = 0;
};

}  // namespace gpudec

// Polynomials over GF(2). Bit i holds the coefficient of x^i.
#pragma once

#include <cstdint>

namespace gpudec::analysis {

inline int degree_of(uint64_t polynomial) { return 63 - __builtin_clzll(polynomial); }

// x^0, x^1, x^2, … modulo a polynomial.
class PowersOfX {
 public:
  explicit PowersOfX(uint64_t modulus) : modulus_(modulus), degree_(degree_of(modulus)) {}

  uint64_t next() {
    const uint64_t leading = unreduced_ >> degree_;
    const uint64_t remainder = unreduced_ ^ leading * modulus_;
    unreduced_ = 2 * remainder;
    return remainder;
  }

 private:
  const uint64_t modulus_;
  const int degree_;
  uint64_t unreduced_ = 1;
};

}  // namespace gpudec::analysis

// Polynomials over GF(2). Bit i holds the coefficient of x^i.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gpudec::analysis {

using ShortPolynomial = uint64_t;
__extension__ using LongPolynomial = unsigned __int128;

template <class Polynomial>
constexpr int kCoefficients = 8 * sizeof(Polynomial);

constexpr ShortPolynomial kX = 2;

template <class Polynomial>
Polynomial monomial(int power) {
  return Polynomial(1) << power;
}

template <class Polynomial>
bool coefficient(Polynomial polynomial, int power) {
  return polynomial >> power & 1;
}

inline ShortPolynomial upper_half(LongPolynomial polynomial) { return polynomial >> kCoefficients<ShortPolynomial>; }

// These need a polynomial that is not 0.

inline int degree_of(uint32_t polynomial) { return kCoefficients<uint32_t> - 1 - __builtin_clz(polynomial); }
inline int degree_of(ShortPolynomial polynomial) {
  return kCoefficients<ShortPolynomial> - 1 - __builtin_clzll(polynomial);
}

inline int degree_of(LongPolynomial polynomial) {
  const ShortPolynomial upper = upper_half(polynomial);
  return upper ? kCoefficients<ShortPolynomial> + degree_of(upper) : degree_of(ShortPolynomial(polynomial));
}

inline ShortPolynomial without_factors_x(ShortPolynomial polynomial) {
  return polynomial >> __builtin_ctzll(polynomial);
}

inline LongPolynomial without_factors_x(LongPolynomial polynomial) {
  const auto lower = ShortPolynomial(polynomial);
  if (lower == 0) return without_factors_x(upper_half(polynomial));
  return polynomial >> __builtin_ctzll(lower) % kCoefficients<ShortPolynomial>;
}

// The product must fit.
inline ShortPolynomial product_of(ShortPolynomial a, ShortPolynomial b) {
  ShortPolynomial product = 0;
  for (; b != 0; b ^= monomial<ShortPolynomial>(__builtin_ctzll(b))) product ^= a << __builtin_ctzll(b);
  return product;
}

// The quotient of a division that leaves no remainder, or 0 if it leaves one. `divisor` has a constant term.
template <class Polynomial>
Polynomial exact_quotient(Polynomial dividend, Polynomial divisor) {
  Polynomial quotient = 0;
  const int last = degree_of(dividend) - degree_of(divisor);
  for (int power = 0; power <= last; ++power) {
    const Polynomial term = dividend & 1;
    quotient |= term << power;
    dividend = (dividend ^ (divisor & -term)) >> 1;
  }
  return dividend == 0 ? quotient : 0;
}

// The binary algorithm, for two polynomials with constant terms.
inline ShortPolynomial odd_gcd(ShortPolynomial a, ShortPolynomial b) {
  while (a != b) {
    const ShortPolynomial sum = a ^ b;
    a = std::min(a, b);
    b = without_factors_x(sum);
  }
  return a;
}

inline LongPolynomial odd_gcd(LongPolynomial a, LongPolynomial b) {
  while (upper_half(a | b) != 0) {
    if (a == b) return a;
    const LongPolynomial sum = a ^ b;
    a = b ^ (sum & -LongPolynomial(upper_half(a) < upper_half(b)));  // the lower degree, with no branch
    b = without_factors_x(sum);
  }
  return odd_gcd(ShortPolynomial(a), ShortPolynomial(b));
}

// `odd` has a constant term.
template <class Polynomial>
Polynomial gcd_of(Polynomial odd, Polynomial other) {
  return other == 0 ? odd : odd_gcd(odd, without_factors_x(other));
}

// x^0, x^1, x^2, … modulo a polynomial.
template <class Polynomial>
class PowersOfX {
 public:
  explicit PowersOfX(Polynomial modulus) : modulus_(modulus), leading_(monomial<Polynomial>(degree_of(modulus))) {}

  Polynomial next() {
    const Polynomial remainder = unreduced_ ^ (modulus_ & -Polynomial(unreduced_ >= leading_));
    unreduced_ = 2 * remainder;
    return remainder;
  }

 private:
  const Polynomial modulus_;
  const Polynomial leading_;
  Polynomial unreduced_ = 1;
};

// Squaring modulo a polynomial is linear, so it is a sum of table entries, one for every four coefficients.
template <class Polynomial>
class Squarer {
 public:
  explicit Squarer(Polynomial modulus) : digits_((degree_of(modulus) + kDigitBits - 1) / kDigitBits) {
    PowersOfX<Polynomial> powers(modulus);
    for (int digit = 0; digit < digits_; ++digit) {
      Polynomial* row = table_[digit];
      row[0] = 0;
#pragma GCC unroll 4
      for (int known = 1; known < kDigitValues; known *= 2) {
        const Polynomial square = powers.next();
        powers.next();
#pragma GCC unroll 8
        for (int value = 0; value < known; ++value) row[known + value] = row[value] ^ square;
      }
    }
  }

  Polynomial operator()(Polynomial remainder) const {
    Polynomial square = 0;
    for (int digit = 0; digit < digits_; ++digit) {
      square ^= table_[digit][remainder % kDigitValues];
      remainder /= kDigitValues;
    }
    return square;
  }

 private:
  static constexpr int kDigitBits = 4;  // a table serves few squarings, so a larger one would not pay
  static constexpr int kDigitValues = 1 << kDigitBits;

  const int digits_;
  Polynomial table_[kCoefficients<Polynomial> / kDigitBits][kDigitValues];
};

}  // namespace gpudec::analysis

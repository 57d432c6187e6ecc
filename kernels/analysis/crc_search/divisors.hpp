// The divisors of one degree of a path's input polynomial. They are the CRCs that miss the path.
//
// Small irreducible factors come from a table of remainders. Those of each greater degree d divide x^(2^d) − x, so a
// gcd finds them: distinct-degree factorisation, and then equal-degree splitting by traces. Factorisation is unique, so
// the products of the factors are all divisors. A degree is skipped if the smaller factors cannot make up the rest.
#pragma once

#include <cstring>

#include "analysis/bit_trellis.hpp"
#include "analysis/polynomial.hpp"

namespace gpudec::analysis {

class Divisors {
 public:
  // The most input bits from a path's first 1 to its last.
  static constexpr uint32_t kMaxSpan = kCoefficients<LongPolynomial>;

  explicit Divisors(int degree) : degree_(degree) {
    for (ShortPolynomial candidate = kX + 1; degree_of(candidate) <= kSmallDegree; candidate += 2) {
      const auto divides = [&](ShortPolynomial factor) { return exact_quotient(candidate, factor) != 0; };
      if (std::none_of(small_.begin(), small_.end(), divides)) small_.push_back(candidate);
    }
    for (size_t lane = 0; lane < kSmallLanes; ++lane) {
      PowersOfX<ShortPolynomial> powers(small_[std::min(lane, small_.size() - 1)]);
      for (Remainders& row : remainders_) row.part[lane / sizeof(Bytes)][lane % sizeof(Bytes)] = uint8_t(powers.next());
    }
  }

  // Calls `found` once with each divisor that has a constant term. `ones` must rise.
  template <class Found>
  void list(const Ones& ones, Found&& found) {
    const uint32_t span = ones.back() - ones.front() + 1;
    if (span <= uint32_t(degree_)) return;
    if (span <= kCoefficients<ShortPolynomial>) {
      factor<ShortPolynomial>(ones);
    } else {
      factor<LongPolynomial>(ones);
    }
    combine(factors_.size(), 1, degree_, found);
  }

 private:
  static constexpr int kSmallDegree = 8;     // so that a remainder is a byte
  static constexpr size_t kSmallLanes = 80;  // for the 70 irreducible polynomials up to that degree, x left out
  typedef uint8_t Bytes __attribute__((vector_size(16)));

  struct Remainders {
    Bytes part[kSmallLanes / sizeof(Bytes)];
  };

  // The degrees that products of some factors have.
  class DegreeSet {
   public:
    bool has(int degree) const { return bits_ >> degree & 1; }
    DegreeSet with_factor(int degree) const { return DegreeSet(bits_ | bits_ << degree); }
    DegreeSet() = default;

   private:
    explicit DegreeSet(uint64_t bits) : bits_(bits) {}
    uint64_t bits_ = 1;
  };

  struct Factor {
    ShortPolynomial polynomial;
    int degree;
    int exponent;      // as far as a divisor can hold it
    DegreeSet so_far;  // of this factor and those before it
  };

  DegreeSet degrees_of_first(size_t count) const { return count ? factors_[count - 1].so_far : DegreeSet(); }

  template <class Polynomial>
  void factor(const Ones& ones) {
    Polynomial path = 0;
    Remainders sum = {};
    for (uint32_t position : ones) {
      const uint32_t power = ones.back() - position;
      path |= monomial<Polynomial>(power);
      for (size_t i = 0; i < std::size(sum.part); ++i) sum.part[i] ^= remainders_[power].part[i];
    }
    factors_.clear();
    for_each_zero(sum, [&](size_t lane) {
      if (lane < small_.size() && degree_of(small_[lane]) <= degree_) add(small_[lane], path);
    });
    if (degree_ > kSmallDegree) add_large_factors(path);
  }

  template <class Visit>
  static void for_each_zero(const Remainders& sum, Visit&& visit) {
    constexpr uint64_t kOneBitPerByte = 0x0101010101010101;
    constexpr size_t kBitsPerByte = 8;
    Remainders zero;
    for (size_t i = 0; i < std::size(sum.part); ++i) zero.part[i] = Bytes(sum.part[i] == 0);
    uint64_t words[kSmallLanes / sizeof(uint64_t)];
    std::memcpy(words, &zero, sizeof words);
    for (size_t i = 0; i < std::size(words); ++i)
      for (uint64_t flags = words[i] & kOneBitPerByte; flags != 0; flags &= flags - 1)
        visit(i * sizeof(uint64_t) + __builtin_ctzll(flags) / kBitsPerByte);
  }

  template <class Polynomial>
  void add(ShortPolynomial irreducible, Polynomial path) {
    const int degree = degree_of(irreducible);
    Factor factor{irreducible, degree, 1, degrees_of_first(factors_.size()).with_factor(degree)};
    for (ShortPolynomial power = irreducible; (factor.exponent + 1) * degree <= degree_; ++factor.exponent) {
      power = product_of(power, irreducible);
      if (exact_quotient<Polynomial>(path, power) == 0) break;
      factor.so_far = factor.so_far.with_factor(degree);
    }
    factors_.push_back(factor);
  }

  template <class Polynomial>
  void add_large_factors(Polynomial path) {
    const Squarer<Polynomial> square(path);
    Polynomial power = kX;  // x^(2^degree)
    for (int degree = 1; degree <= degree_; ++degree) {
      power = square(power);
      if (degree <= kSmallDegree) continue;
      if (2 * degree > degree_ && !degrees_of_first(factors_.size()).has(degree_ - degree)) continue;
      Polynomial product = gcd_of<Polynomial>(path, power ^ kX);
      if (degree_of(product) < degree) continue;
      for (const Factor& known : factors_)
        if (degree % known.degree == 0) product = exact_quotient<Polynomial>(product, known.polynomial);
      if (product != 1) split(product, degree, path);
    }
  }

  // Adds the factors of a product of distinct irreducible polynomials of one degree. Modulo each of them the trace of a
  // polynomial is 0 or 1, and some power of x tells any two apart.
  template <class Polynomial>
  void split(Polynomial product, int degree, Polynomial path) {
    if (degree_of(product) == degree) return add(ShortPolynomial(product), path);
    const Squarer<Polynomial> square(product);
    PowersOfX<Polynomial> powers(product);
    while (true) {
      Polynomial conjugate = powers.next();
      Polynomial trace = 0;
      for (int i = 0; i < degree; ++i) {
        trace ^= conjugate;
        conjugate = square(conjugate);
      }
      const Polynomial part = gcd_of(product, trace);
      if (part == 1 || part == product) continue;
      split(part, degree, path);
      return split(exact_quotient(product, part), degree, path);
    }
  }

  // Completes `divisor` with every choice from the first `count` factors.
  template <class Found>
  void combine(size_t count, ShortPolynomial divisor, int missing, Found& found) const {
    if (missing == 0) return found(divisor);
    if (!degrees_of_first(count).has(missing)) return;
    const Factor& factor = factors_[count - 1];
    combine(count - 1, divisor, missing, found);
    for (int used = 1; used <= factor.exponent && factor.degree <= missing; ++used) {
      divisor = product_of(divisor, factor.polynomial);
      missing -= factor.degree;
      combine(count - 1, divisor, missing, found);
    }
  }

  const int degree_;
  std::vector<ShortPolynomial> small_;
  Remainders remainders_[kMaxSpan];  // [power of x]: modulo each of `small_`
  std::vector<Factor> factors_;
};

}  // namespace gpudec::analysis

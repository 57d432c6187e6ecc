// Weight enumerators, by dynamic programming on the code's own trellis.
//
// Give a path the sign (−1)^(λ·syndrome). Summed over all 2^m masks λ, a codeword counts 2^m times and any other path
// not at all. So 2^m passes that fit in the cache do the work of one pass over a trellis 2^m times as wide. This is
// the Walsh-Hadamard transform of the syndrome trellis. Its plain twin is count_span, which encodes every message.
#pragma once

#include "analysis/checks.hpp"
#include "analysis/share.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

// Floating point, or whole numbers modulo 2^64.
template <class Number>
struct PlainArithmetic {
  using Count = Number;
  Count add(Count a, Count b) const { return a + b; }
  Count subtract(Count a, Count b) const { return a - b; }
};

// Modulo a number below 2^63. A few moduli give exact counts of any size.
struct ModularArithmetic {
  using Count = uint64_t;
  static constexpr int kSignBit = 63;
  uint64_t modulus;

  Count add(Count a, Count b) const { return subtract(a + b, modulus); }

  Count subtract(Count a, Count b) const {
    const Count difference = a - b;
    const Count wrapped = difference >> kSignBit;
    return difference + (modulus & -wrapped);  // with no branch, so that the loop is vectorised
  }
};

template <class Arithmetic>
class Enumerator {
 public:
  using Count = typename Arithmetic::Count;

  Enumerator(const BitTrellis& trellis, const Checks& checks, uint32_t max_weight, Arithmetic arithmetic,
             Progress& progress)
      : trellis_(trellis),
        checks_(checks),
        max_weight_(int(max_weight)),
        arithmetic_(arithmetic),
        progress_(progress) {}

  // This share's part of 2^m times the number of codewords of each weight, the zero word included.
  std::vector<Count> count(const Share& share) {
    std::vector<Count> total(max_weight_ + 1);
    for (uint32_t start : share.starts) {
      find_parities(start);
      if (parities(0, start) == kNoPath) continue;
      list_merges(start);
      for (uint64_t mask = share.number; mask < checks_.syndromes(); mask += share.parts) {
        const Count* counts = pass(mask) + place(start);
        for (int weight = offset(0, start); weight <= max_weight_; weight += spacing_)
          total[weight] = arithmetic_.add(total[weight], *counts++);
        progress_.done += double(share.parts) / (double(share.starts.size()) * double(checks_.syndromes()));
      }
    }
    return total;
  }

 private:
  static constexpr uint32_t kChunk = 4;  // counts that are summed at a time: two SSE2 vectors

  // The parities of the weights of the paths from a node to the end.
  enum Parities : uint8_t { kNoPath = 0, kEven = 1, kOdd = 2, kBoth = kEven | kOdd };

  static Parities after_weight(Parities parities, int weight) {
    if (weight % 2 == 0 || parities == kNoPath || parities == kBoth) return parities;
    return parities == kEven ? kOdd : kEven;
  }

  // A node's counts are those of its two successors, each moved by its branch's weight. All are places in a layer.
  struct Merge {
    uint32_t node;
    uint32_t zero;
    uint32_t one;
    uint32_t chunks;
  };

  Parities& parities(uint32_t t, uint32_t state) { return parities_[size_t(t) * trellis_.width + state]; }

  // Where the paths from each node are all even or all odd, only every other weight is stored, from this one on.
  int offset(uint32_t t, uint32_t state) { return spacing_ == 2 && parities(t, state) == kOdd; }

  // A row holds one node's counts, after enough zeros that a branch's weight is a plain offset.
  uint32_t padding() const { return (trellis_.heaviest_stage / kChunk + 1) * kChunk; }
  uint32_t chunks_for(int weight) const { return weight / spacing_ / kChunk + 1; }
  uint32_t place(uint32_t state) const { return state * (padding() + kChunk * chunks_for(max_weight_)) + padding(); }

  void find_parities(uint32_t start) {
    parities_.assign(size_t(trellis_.steps + 1) * trellis_.width, kNoPath);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (trellis_.may_end(start, state))
        parities(trellis_.steps, state) = after_weight(kEven, trellis_.tail_weights[state]);
    spacing_ = 2;
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitStep& step = trellis_.step[t];
      for (uint32_t state = 0; state < step.states; ++state) {
        const auto through = [&](uint32_t bit) {
          const BitBranch branch = step.branch(state, bit);
          return after_weight(parities(t + 1, branch.next), step.weight(branch));
        };
        parities(t, state) = Parities(through(0) | through(1));
        if (parities(t, state) == kBoth) spacing_ = 1;
      }
      progress_.tick(4 * step.states);
    }
  }

  // Leaves out the nodes that no path within the weight passes, and the weights that reaching them has used up.
  void list_merges(uint32_t start) {
    std::vector<int> heaviest(trellis_.steps + 1);
    heaviest.back() = int(*std::max_element(trellis_.tail_weights.begin(), trellis_.tail_weights.end()));
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const bool ends_stage = (t + 1) % trellis_.inputs == 0;
      heaviest[t] = heaviest[t + 1] + (ends_stage ? trellis_.step[t].weights->of(trellis_.step[t].sent) : 0);
    }
    const uint32_t empty_row = place(trellis_.width);
    std::vector<int> spent(trellis_.width, kNever);
    std::vector<int> spent_later;
    spent[start] = 0;
    merges_.clear();
    first_merge_.assign(1, 0);
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const BitStep& step = trellis_.step[t];
      spent_later.assign(trellis_.width, kNever);
      for (uint32_t state = 0; state < step.states; ++state) {
        if (spent[state] > max_weight_) continue;
        const auto source = [&](uint32_t bit) {
          const BitBranch branch = step.branch(state, bit);
          if (parities(t + 1, branch.next) == kNoPath) return empty_row;
          spent_later[branch.next] = std::min(spent_later[branch.next], spent[state] + step.weight(branch));
          return place(branch.next) - (step.weight(branch) + offset(t + 1, branch.next) - offset(t, state)) / spacing_;
        };
        merges_.push_back(
            {place(state), source(0), source(1), chunks_for(std::min(heaviest[t], max_weight_ - spent[state]))});
      }
      spent.swap(spent_later);
      first_merge_.push_back(merges_.size());
      progress_.tick(8 * step.states);
    }
    ends_.clear();
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (trellis_.may_end(start, state) && int(trellis_.tail_weights[state]) <= max_weight_)
        ends_.push_back(place(state) + trellis_.tail_weights[state] / spacing_);
  }

  const Count* pass(uint64_t mask) {
    now_.assign(place(trellis_.width + 1), 0);
    later_.assign(now_.size(), 0);
    for (uint32_t end : ends_) later_[end] = 1;
    const Arithmetic arithmetic = arithmetic_;
    for (uint32_t t = trellis_.steps; t-- > 0; now_.swap(later_)) {
      if (__builtin_parityll(mask & checks_.columns[t])) {
        merge_step(t, [arithmetic](Count a, Count b) { return arithmetic.subtract(a, b); });
      } else {
        merge_step(t, [arithmetic](Count a, Count b) { return arithmetic.add(a, b); });
      }
    }
    return later_.data();
  }

  template <class Combine>
  void merge_step(uint32_t t, Combine combine) {
    Count* const now = now_.data();
    const Count* const later = later_.data();
    const Merge* const end = merges_.data() + first_merge_[t + 1];
    for (const Merge* merge = merges_.data() + first_merge_[t]; merge != end; ++merge) {
      const Count* zero = later + merge->zero;
      const Count* one = later + merge->one;
      Count* result = now + merge->node;
      for (uint32_t left = merge->chunks; left > 0; --left) {
        Count sums[kChunk];
        for (uint32_t i = 0; i < kChunk; ++i) sums[i] = combine(zero[i], one[i]);
        std::copy_n(sums, kChunk, result);
        zero += kChunk;
        one += kChunk;
        result += kChunk;
      }
    }
    progress_.tick((first_merge_[t + 1] - first_merge_[t] + 1) * chunks_for(max_weight_));
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const int max_weight_;
  const Arithmetic arithmetic_;
  Progress& progress_;
  int spacing_ = 1;                 // of the weights in a row
  std::vector<Parities> parities_;  // [step][state]
  std::vector<Merge> merges_;
  std::vector<size_t> first_merge_;  // [step]
  std::vector<uint32_t> ends_;       // the places that hold a 1 after the last step
  std::vector<Count> now_;
  std::vector<Count> later_;
};

}  // namespace gpudec::analysis

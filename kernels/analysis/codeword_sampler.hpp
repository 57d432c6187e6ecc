// Z = Σ z^w(c) over the nonzero codewords, and codewords drawn with probability z^w(c)/Z.
//
// A backward pass over the product trellis sums the ways from each node to the end. It keeps one layer in √steps, and a
// draw recomputes the others segment by segment, so memory goes with √steps.
#pragma once

#include <cmath>
#include <random>

#include "checks.hpp"
#include "pulse.hpp"

namespace gpudec::analysis {

class CodewordSampler {
 public:
  CodewordSampler(const BitTrellis& trellis, const Checks& checks, double z, Pulse& pulse)
      : trellis_(trellis), checks_(checks), pulse_(pulse), syndromes_(checks.syndromes()), z_(z) {
    for (uint32_t weight = 0; weight <= trellis.outputs; ++weight) powers_.push_back(std::pow(z, weight));
  }

  double total() {
    double sum = 0;
    for (uint32_t start = 0; start < trellis_.starts(); ++start) sum += sum_from(start, trellis_.steps, 1);
    return sum;
  }

  // Fills `words` [samples][block length] and returns Z. The words mean nothing unless 0 < Z < ∞.
  double draw(uint64_t seed, uint8_t* words, size_t samples) {
    random_.seed(seed);
    const auto segment = uint32_t(std::ceil(std::sqrt(trellis_.steps)));
    double sum = 0;
    for (uint32_t start = 0; start < trellis_.starts(); ++start) {
      const double share = sum_from(start, segment, 0.5);
      sum += share;
      // Reservoir sampling, which needs no pass of its own to learn each start state's share.
      std::vector<Draft> drafts;
      for (size_t sample = 0; sample < samples && share > 0; ++sample)
        if (uniform() * sum < share) drafts.push_back({words + sample * trellis_.block_length, start, 0, start == 0});
      if (!drafts.empty()) complete(drafts, segment);
      pulse_.beat(samples);
      pulse_.done = double(start + 1) / trellis_.starts();
    }
    return sum;
  }

 private:
  using Layer = std::vector<double>;  // [state][syndrome]

  // A codeword that is being drawn.
  struct Draft {
    uint8_t* word;
    uint32_t state;
    size_t syndrome;
    bool all_zero;
  };

  double uniform() {
    constexpr int kSpareBits = 11;  // of the 64 drawn, beyond the 53 that a double holds
    return double(random_() >> kSpareBits) * 0x1p-53;
  }

  double through(uint32_t t, uint32_t state, size_t syndrome, uint32_t bit, const Layer& later) const {
    const auto branch = trellis_.step[t].branch(state, bit);
    const size_t node = branch.next * syndromes_ + checks_.after(syndrome, t, bit);
    return powers_[trellis_.step[t].weight(branch)] * later[node];
  }

  void step_back(uint32_t t, const Layer& later, Layer& now, double share_of_work) {
    now.resize(later.size());
    const auto& step = trellis_.step[t];
    const size_t column = checks_.columns[t];
    const size_t syndromes = syndromes_;
    for (uint32_t state = 0; state < step.states; ++state) {
      const BitBranch zero = step.branch(state, 0);
      const BitBranch one = step.branch(state, 1);
      const double zero_factor = powers_[step.weight(zero)];
      const double one_factor = powers_[step.weight(one)];
      const double* __restrict a = &later[zero.next * syndromes];
      const double* __restrict b = &later[one.next * syndromes];
      double* __restrict result = &now[state * syndromes];
      for (size_t s = 0; s < syndromes; ++s) result[s] = zero_factor * a[s] + one_factor * b[s ^ column];
      pulse_.beat(syndromes);
    }
    pulse_.done += share_of_work / (double(trellis_.starts()) * trellis_.steps);
  }

  // Σ z^w over the nonzero codewords that begin in `start`. Keeps the layer at the end of each segment.
  double sum_from(uint32_t start, uint32_t segment, double share_of_work) {
    later_.assign(trellis_.width * syndromes_, 0);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (trellis_.may_end(start, state)) later_[state * syndromes_] = std::pow(z_, trellis_.tail_weights[state]);
    kept_.resize((trellis_.steps + segment - 1) / segment);
    departing_.assign(trellis_.steps + 1, 0);
    for (uint32_t t = trellis_.steps; t-- > 0; now_.swap(later_)) {
      if (t + 1 == trellis_.steps || (t + 1) % segment == 0) kept_[t / segment] = later_;
      departing_[t] = departing_[t + 1] + through(t, 0, 0, 1, later_);
      step_back(t, later_, now_, share_of_work);
    }
    return start == 0 ? departing_[0] : later_[start * syndromes_];
  }

  void complete(std::vector<Draft>& drafts, uint32_t segment) {
    for (Draft& draft : drafts) std::fill_n(draft.word, trellis_.block_length, uint8_t(0));
    after_.resize(segment);
    for (uint32_t begin = 0; begin < trellis_.steps; begin += segment) {
      const uint32_t length = std::min(segment, trellis_.steps - begin);
      after_[length - 1].swap(kept_[begin / segment]);
      for (uint32_t i = length - 1; i > 0; --i) step_back(begin + i, after_[i], after_[i - 1], 0.5);
      for (uint32_t i = 0; i < length; ++i)
        for (Draft& draft : drafts) advance(draft, begin + i, after_[i]);
    }
    for (Draft& draft : drafts) trellis_.for_each_tail_one(draft.state, [&](uint32_t i) { draft.word[i] = 1; });
  }

  void advance(Draft& draft, uint32_t t, const Layer& later) {
    const double zero = draft.all_zero ? departing_[t + 1] : through(t, draft.state, draft.syndrome, 0, later);
    const double one = through(t, draft.state, draft.syndrome, 1, later);
    const bool bit = uniform() * (zero + one) < one;
    const auto branch = trellis_.step[t].branch(draft.state, bit);
    trellis_.for_each_one(trellis_.step[t].stage, branch.outputs, [&](uint32_t i) { draft.word[i] = 1; });
    draft.state = branch.next;
    draft.syndrome = checks_.after(draft.syndrome, t, bit);
    if (bit) draft.all_zero = false;
    pulse_.beat(16);
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  Pulse& pulse_;
  const size_t syndromes_;
  const double z_;
  std::vector<double> powers_;
  // [step]: the sum from the zero node without the all-zero way. Subtracting that 1 later would cancel every digit.
  std::vector<double> departing_;
  Layer now_;
  Layer later_;
  std::vector<Layer> kept_;
  std::vector<Layer> after_;
  std::mt19937_64 random_;
};

}  // namespace gpudec::analysis

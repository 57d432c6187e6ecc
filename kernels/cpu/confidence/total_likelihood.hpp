// The likelihood of all paths of a frame that end as the termination demands, by the sum-product algorithm in doubles.
// It rescales every row, so it takes frames of any length. It is the plain twin of path_sums.hpp.
#pragma once

#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "cpu/engine.hpp"
#include "cpu/list/branch_values.hpp"

namespace gpudec {

template <class Metric>
class TotalLikelihood {
 public:
  explicit TotalLikelihood(const DecoderTables& tables) : tables_(tables) {}

  // A path whose LLRs sum to `reference` has likelihood 1. Of tail-biting paths, only those from `starts` count.
  double of(const MetricView<Metric>& llr, double nats_per_unit, PathMetric reference,
            const std::vector<uint32_t>& starts, Monitor& monitor) {
    const int length = tables_.code.block_length;
    bit_weights_.assign(length + 1, {1, 1});
    for (int i = 0; i < length; i++) {
      bit_weights_[i][llr[i] > 0] = std::exp(-std::abs(double(llr[i])) * nats_per_unit);
      reference -= std::min<PathMetric>(llr[i], 0);
    }
    const double log_unit = double(reference) * nats_per_unit;
    if (!tables_.code.tail_biting) return from_the_start(log_unit);
    double total = 0;
    for (size_t first = 0; first < starts.size(); first += kStartsPerPass) {
      monitor.poll();
      total += round_trips(&starts[first], std::min(kStartsPerPass, starts.size() - first), log_unit);
    }
    return total;
  }

 private:
  static constexpr size_t kStartsPerPass = 8;  // a cache line of doubles

  double from_the_start(double log_unit) {
    in_.assign(tables_.forward.widest, tables_.code.open_start);
    in_[0] = 1;
    log_unit += run<1>();
    const int nibbles = fill_label_weights(tables_.tail_positions(), tables_.tail_bits());
    double total = 0;
    for (int state = 0; state < tables_.states(); state++) {
      double likelihood = in_[state];
      for (int i = 0; i < nibbles; i++)
        likelihood *= label_weights_[Nibble::kValues * i + tables_.tail_labels[state * nibbles + i]];
      total += likelihood;
    }
    return std::exp(std::log(total) + log_unit);
  }

  double round_trips(const uint32_t* starts, size_t count, double log_unit) {
    in_.assign(tables_.forward.widest * kStartsPerPass, 0);
    for (size_t i = 0; i < count; i++) in_[starts[i] * kStartsPerPass + i] = 1;
    log_unit += run<kStartsPerPass>();
    double total = 0;
    for (size_t i = 0; i < count; i++) total += in_[starts[i] * kStartsPerPass + i];
    return std::exp(std::log(total) + log_unit);
  }

  // Carries `in_`, [state][lane], to the end. Returns the logarithm of what it was divided by on the way.
  template <size_t Lanes>
  double run() {
    out_.resize(in_.size());
    double log_scale = 0;
    double row_sum = 1;
    for (const Section& section : tables_.forward.sections) {
      const SectionKind& kind = *section.kind;
      const int nibbles = fill_label_weights(section.positions, kind.label_bits);
      const double scale = 1 / row_sum;
      log_scale += std::log(row_sum);
      row_sum = std::numeric_limits<double>::min();
      for (int state = 0; state < kind.out_states; state++) {
        double sums[Lanes] = {};
        for (int tag = 0; tag < 1 << kind.tag_bits; tag++) {
          const uint32_t label = kind.labels[kBranches * state + tag];
          double weight = scale;
          for (int i = 0; i < nibbles; i++) weight *= label_weights_[Nibble::kValues * i + Nibble::of(label, i)];
          const double* const before = &in_[kind.branch(state, tag).previous() * Lanes];
          for (size_t lane = 0; lane < Lanes; lane++) sums[lane] += weight * before[lane];
        }
        std::copy_n(sums, Lanes, &out_[state * Lanes]);
        row_sum += std::accumulate(sums, sums + Lanes, 0.0);
      }
      in_.swap(out_);
    }
    return log_scale;
  }

  // Returns the number of nibbles.
  int fill_label_weights(const uint32_t* positions, int bits) {
    label_weights_.assign(Nibble::kValues * Nibble::count(bits), 1);
    for (int bit = 0; bit < bits; bit++) {
      double* const weights = &label_weights_[bit / Nibble::kBits * Nibble::kValues];
      for (int value = 0; value < Nibble::kValues; value++)
        weights[value] *= bit_weights_[positions[bit]][(value >> (bit % Nibble::kBits)) & 1];
    }
    return Nibble::count(bits);
  }

  const DecoderTables& tables_;
  std::vector<std::array<double, 2>> bit_weights_;  // [position][bit sent], against the hard decision
  std::vector<double> label_weights_;               // [nibble][its value]
  std::vector<double> in_;
  std::vector<double> out_;
};

}  // namespace gpudec

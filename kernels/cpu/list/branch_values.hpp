// The branch metrics of one frame's trellis, and what each branch adds to the CRC's syndrome.
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "cpu/tables.hpp"

namespace gpudec {

// A path metric less the best of its frame. It is a multiple of kBranches.
using PathMetric = int64_t;

// One lane of a pass that kept all its rows. `offset` is what the pass subtracted on the way, modulo 2^bits.
template <class Metric>
struct MetricView {
  const Metric* rows;
  size_t stride;
  std::make_unsigned_t<Metric> offset;

  Metric tagged(size_t place) const { return rows[place * stride]; }
  Metric operator[](size_t place) const { return tagged(place) & -kBranches; }
};

template <class Metric>
class BranchValues {
 public:
  explicit BranchValues(const DecoderTables& tables) : sections_(tables.forward.sections) {
    for (const SectionKind& kind : tables.forward.kinds) {
      nibbles_ = std::max(nibbles_, Nibble::count(kind.label_bits));
      input_values_ = std::max(input_values_, size_t(1) << kind.input_bits);
    }
    metrics_.resize(sections_.size() * nibbles_ * Nibble::kValues);
    tabulate_syndromes(tables.code);
  }

  int nibbles() const { return nibbles_; }
  // [nibble of the label][its value]
  const Metric* metrics(size_t section) const { return &metrics_[section * nibbles_ * Nibble::kValues]; }
  // [input bits]
  const uint64_t* syndromes(size_t section) const { return &syndromes_[section * input_values_]; }

  void set_llrs(const MetricView<Metric>& llr) {
    Metric* sums = metrics_.data();
    for (const Section& section : sections_) {
      for (int first = 0; first < nibbles_ * Nibble::kBits; first += Nibble::kBits) {
        Metric y[Nibble::kBits];
        for (int i = 0; i < Nibble::kBits; i++) {
          y[i] = first + i < section.kind->label_bits ? llr[section.positions[first + i]] : 0;
        }
        const Metric low[] = {0, y[0], y[1], y[0] + y[1]};
        const Metric high[] = {0, y[2], y[3], y[2] + y[3]};
        for (int i = 0; i < 4; i++) {
          for (int j = 0; j < 4; j++) sums[4 * i + j] = high[i] + low[j];
        }
        sums += Nibble::kValues;
      }
    }
  }

 private:
  void tabulate_syndromes(const EncoderTables& code) {
    syndromes_.resize(sections_.size() * input_values_);
    uint64_t* sums = syndromes_.data();
    for (const Section& section : sections_) {
      for (int bit = 0; bit < section.kind->input_bits; bit++) {
        const uint32_t* low = code.check_columns + section.first_input + bit;
        const uint64_t column = from_halves(low[0], low[code.input_bits()]);
        const int known = 1 << bit;
        for (int inputs = 0; inputs < known; inputs++) sums[known + inputs] = sums[inputs] ^ column;
      }
      sums += input_values_;
    }
  }

  const std::vector<Section>& sections_;
  int nibbles_ = 0;
  size_t input_values_ = 0;
  std::vector<Metric> metrics_;
  std::vector<uint64_t> syndromes_;
};

}  // namespace gpudec

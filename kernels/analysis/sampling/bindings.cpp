// The calls behind the far-tail estimator.
#include <numeric>

#include "analysis/bindings.hpp"
#include "analysis/sampling/path_sums.hpp"
#include "analysis/sampling/word_sampler.hpp"

namespace gpudec::analysis {
namespace {

using Numbers = Array<const int64_t, 1>;
using Keys = Array<const uint64_t, 1>;

// Rows with one start state share its tables.
std::vector<size_t> rows_by_start(const Numbers& starts) {
  std::vector<size_t> rows(starts.shape(0));
  std::iota(rows.begin(), rows.end(), 0);
  std::sort(rows.begin(), rows.end(), [&](size_t a, size_t b) { return starts(a) < starts(b); });
  return rows;
}

void count_paths(const BitTrellis& trellis, Array<double, 2> counts, nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    PathCounts to_end(trellis, progress);
    for (uint32_t start = 0; start < trellis.starts(); ++start) {
      to_end.count_to_end(start, uint32_t(counts.shape(1) - 1), false);
      std::copy_n(to_end.at(0, start), counts.shape(1), &counts(start, 0));
    }
  });
}

std::vector<double> draw_words(const BitTrellis& trellis, const Checks& checks, Numbers weights, Numbers starts,
                               Numbers cells, Keys keys, double pairs, Array<uint8_t, 2> words, nb::handle report) {
  return unlocked(report, [&](Progress& progress) {
    WordSampler sampler(trellis, checks, progress);
    std::vector<double> shares(keys.shape(0), 1);
    std::vector<int64_t> heaviest(trellis.starts());
    for (size_t row = 0; row < shares.size(); ++row)
      heaviest[starts(row)] = std::max(heaviest[starts(row)], weights(row));
    int64_t start = -1;
    for (size_t row : rows_by_start(starts)) {
      if (std::exchange(start, starts(row)) != starts(row)) sampler.prepare(uint32_t(start), uint32_t(heaviest[start]));
      Draws draws(keys(row));
      if (cells(row) == 0) sampler.draw_evenly(uint32_t(weights(row)), draws, &words(row, 0));
      else shares[row] = sampler.draw(uint32_t(weights(row)), uint32_t(cells(row)), pairs, draws, &words(row, 0));
    }
    return shares;
  });
}

void sum_paths(const BitTrellis& trellis, bool open_ends, Array<const double, 2> factors, Array<double, 2> sums,
               nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    PathSums paths(trellis, open_ends, progress);
    for (size_t row = 0; row < factors.shape(0); ++row) {
      paths.set_factors(&factors(row, 0));
      std::copy_n(paths.by_start().data(), trellis.starts(), &sums(row, 0));
    }
  });
}

void draw_paths(const BitTrellis& trellis, bool open_ends, double z, Numbers starts, Keys keys, Array<uint8_t, 2> words,
                nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    PathSums paths(trellis, open_ends, progress);
    paths.set_factors(std::vector<double>(trellis.block_length, z).data());
    for (size_t row : rows_by_start(starts)) {
      Draws draws(keys(row));
      paths.draw(uint32_t(starts(row)), draws, &words(row, 0));
    }
  });
}

}  // namespace

void bind_far_tail(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  const auto words = "words"_a.noconvert();
  module.def("count_paths", count_paths, "trellis"_a, "counts"_a.noconvert(), progress);
  module.def("draw_words", draw_words, "trellis"_a, "checks"_a, "weights"_a, "starts"_a, "cells"_a, "keys"_a, "pairs"_a,
             words, progress);
  module.def("sum_paths", sum_paths, "trellis"_a, "open_ends"_a, "factors"_a, "sums"_a.noconvert(), progress);
  module.def("draw_paths", draw_paths, "trellis"_a, "open_ends"_a, "z"_a, "starts"_a, "keys"_a, words, progress);
}

}  // namespace gpudec::analysis

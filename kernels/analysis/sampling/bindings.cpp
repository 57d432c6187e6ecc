// The calls of importance sampling: counts, sums and draws over the paths of the inner code.
#include <numeric>

#include "analysis/bindings.hpp"
#include "analysis/sampling/event_density.hpp"
#include "analysis/sampling/word_sampler.hpp"

namespace gpudec::analysis {
namespace {

using Numbers = Array<const int64_t, 1>;
using Factors = Array<const double, 1>;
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

// It keeps its tables from one call to the next, or a long frame would spend all its time on them.
struct KeptSampler {
  Progress progress{nullptr};
  WordSampler sampler;
  const uint32_t starts;

  KeptSampler(const BitTrellis& trellis, const Checks& checks)
      : sampler(trellis, checks, progress), starts(trellis.starts()) {}
};

std::vector<double> draw_words(KeptSampler& kept, Numbers weights, Numbers starts, Numbers cells, Keys keys,
                               double pairs, Array<uint8_t, 2> words, nb::handle report) {
  return unlocked(report, [&](Progress& progress) {
    kept.progress = progress;
    WordSampler& sampler = kept.sampler;
    std::vector<double> shares(keys.shape(0), 1);
    std::vector<int64_t> highest(kept.starts);
    for (size_t row = 0; row < shares.size(); ++row)
      highest[starts(row)] = std::max(highest[starts(row)], weights(row));
    for (size_t row : rows_by_start(starts)) {
      sampler.prepare(uint32_t(starts(row)), uint32_t(highest[starts(row)]));
      Draws draws(keys(row));
      if (cells(row) == 0) sampler.draw_evenly(uint32_t(weights(row)), draws, &words(row, 0));
      else shares[row] = sampler.draw(uint32_t(weights(row)), uint32_t(cells(row)), pairs, draws, &words(row, 0));
    }
    return shares;
  });
}

void sum_events(const BitTrellis& trellis, bool open_ends, Numbers rows, Array<const double, 2> bases,
                Array<const uint32_t, 2> states, Array<const double, 3> coefficients, Factors event_factors,
                Factors shares, double enough, Array<double, 2> sums, Array<bool, 1> is_summed, nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    EventDensity density(trellis, open_ends, rows.data(), enough);
    const size_t tilts = coefficients.shape(0);
    for (size_t first = 0; first < tilts; first += kLanes) {
      EventDensity::Group group{Sums(trellis, open_ends, progress), {}, lanes_of(first, tilts, shares), {}};
      group.sums.event_factor = lanes_of(first, tilts, event_factors);
      for (size_t bit = 0; bit < 2; ++bit)
        for (size_t power = coefficients.shape(2); power-- > 0;) {
          const auto lanes = lanes_of(first, tilts, [&](size_t tilt) { return coefficients(tilt, bit, power); });
          if (!group.polynomials[bit].empty() || lanes != Sums::Lanes{}) group.polynomials[bit].push_back(lanes);
        }
      density.groups.push_back(std::move(group));
    }
    for (size_t frame = 0; frame < bases.shape(0); ++frame) {
      is_summed(frame) = density.sum(&bases(frame, 0), &states(frame, 0));
      for (size_t tilt = 0; tilt < tilts; ++tilt)
        sums(frame, tilt) = density.groups[tilt / kLanes].total[tilt % kLanes];
    }
  });
}

void sum_events_by_start(const BitTrellis& trellis, bool open_ends, Numbers rows, Factors z, Factors event_factors,
                         Array<double, 2> sums, nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    Sums events(trellis, open_ends, progress);
    const size_t tilts = z.shape(0);
    for (size_t first = 0; first < tilts; first += kLanes) {
      events.event_factor = lanes_of(first, tilts, event_factors);
      events.clear_factors();
      for (size_t i = 0; i < rows.shape(0); ++i) events.multiply(size_t(rows(i)), 1, lanes_of(first, tilts, z));
      for (uint32_t start = 0; start < sums.shape(1); ++start) {
        const Sums::Lanes sum = events.from(start);
        for (size_t tilt = first; tilt < std::min(first + kLanes, tilts); ++tilt) sums(tilt, start) = sum[tilt - first];
      }
    }
  });
}

void draw_events(const BitTrellis& trellis, bool open_ends, Numbers rows, double z, double event_factor,
                 Array<const double, 2> level_shares, Numbers starts, Keys keys, Array<uint8_t, 2> levels,
                 Array<uint32_t, 2> states, nb::handle report) {
  unlocked(report, [&](Progress& progress) {
    EventSums<1> events(trellis, open_ends, progress);
    events.event_factor = {event_factor};
    events.clear_factors();
    for (size_t i = 0; i < rows.shape(0); ++i) events.multiply(size_t(rows(i)), 1, {z});
    std::vector<Mark> marks;
    for (size_t row : rows_by_start(starts)) {
      Draws draws(keys(row));
      marks.assign(rows.shape(0), kIdle);
      events.draw(uint32_t(starts(row)), draws, marks.data(), &states(row, 0));
      for (size_t i = 0; i < rows.shape(0); ++i) {
        const Mark mark = marks[rows(i)];
        if (mark != kIdle)
          levels(row, i) = uint8_t(draws.pick(&level_shares(mark == kOneInEvent, 0), level_shares.shape(1)));
      }
    }
  });
}

}  // namespace

void bind_far_tail(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  module.def("count_paths", count_paths, "trellis"_a, "counts"_a.noconvert(), progress);
  nb::class_<KeptSampler>(module, "WordSampler")
      .def(nb::init<const BitTrellis&, const Checks&>(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("draw", draw_words, "weights"_a, "starts"_a, "cells"_a, "keys"_a, "pairs"_a, "words"_a.noconvert(),
           progress);
  const auto sums = "sums"_a.noconvert();
  module.def("sum_events", sum_events, "trellis"_a, "open_ends"_a, "rows"_a, "bases"_a, "states"_a, "coefficients"_a,
             "event_factors"_a, "shares"_a, "enough"_a, sums, "is_summed"_a.noconvert(), progress);
  module.def("sum_events_by_start", sum_events_by_start, "trellis"_a, "open_ends"_a, "rows"_a, "z"_a, "event_factors"_a,
             sums, progress);
  module.def("draw_events", draw_events, "trellis"_a, "open_ends"_a, "rows"_a, "z"_a, "event_factor"_a,
             "level_shares"_a, "starts"_a, "keys"_a, "levels"_a.noconvert(), "states"_a.noconvert(), progress);
}

}  // namespace gpudec::analysis

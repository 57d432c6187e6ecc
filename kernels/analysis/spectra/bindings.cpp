// The calls behind spectra and the union bound.
#include "analysis/bindings.hpp"

#include "analysis/spectra/enumerator.hpp"
#include "analysis/spectra/enumerator_value.hpp"
#include "analysis/spectra/meet_in_the_middle.hpp"
#include "analysis/spectra/sieve.hpp"
#include "analysis/spectra/span_counter.hpp"

namespace gpudec::analysis {
namespace {

uint64_t count_listed(const BitTrellis& trellis, const Checks& checks, int weight, nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    uint64_t count = 0;
    Sieve(trellis, share, false, progress).list(weight, [&](const Ones& ones, const Copies&) {
      count += checks.pass(ones);
      ++progress.done;
    });
    return count;
  });
}

std::vector<int> least_weights(const BitTrellis& trellis, const std::vector<uint32_t>& starts, bool by_shifts,
                               nb::handle report) {
  return unlocked(report, [&](Progress& progress) {
    const Shifts shifts(trellis);
    std::vector<int> weights;
    StartLanes(trellis, by_shifts ? &shifts : nullptr, progress).for_each(starts, [&](uint32_t start, auto least) {
      weights.push_back(least(0, start));
      progress.done = double(weights.size()) / double(starts.size());
    });
    return weights;
  });
}

std::vector<uint64_t> count_by_meeting(const BitTrellis& trellis, const Checks& checks, int max_weight, int split,
                                       nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    return MeetInTheMiddle(trellis, checks, max_weight, split, progress).count(share);
  });
}

std::vector<Ones> list_by_meeting(const BitTrellis& trellis, const Checks& checks, int max_weight, int split,
                                  size_t max_words, nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    std::vector<Ones> words;
    MeetInTheMiddle(trellis, checks, max_weight, split, progress).list(share, [&](const Ones& ones) {
      if (words.size() == max_words) throw TooMany();
      words.push_back(ones);
    });
    return words;
  });
}

template <class Arithmetic>
auto count_signed(const BitTrellis& trellis, const Checks& checks, uint32_t max_weight, Arithmetic arithmetic,
                  nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    return Enumerator<Arithmetic>(trellis, checks, max_weight, arithmetic, progress).count(share);
  });
}

std::vector<uint64_t> count_modulo(const BitTrellis& trellis, const Checks& checks, uint32_t max_weight,
                                   uint64_t modulus, nb::handle part, nb::handle report) {
  if (modulus == 0) return count_signed(trellis, checks, max_weight, PlainArithmetic<uint64_t>(), part, report);
  return count_signed(trellis, checks, max_weight, ModularArithmetic{modulus}, part, report);
}

std::vector<double> count_roughly(const BitTrellis& trellis, const Checks& checks, uint32_t max_weight, nb::handle part,
                                  nb::handle report) {
  return count_signed(trellis, checks, max_weight, PlainArithmetic<double>(), part, report);
}

std::vector<uint64_t> count_encoded(Array<const uint64_t, 2> rows, nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    return count_span(rows.data(), rows.shape(0), rows.shape(1), share, progress);
  });
}

double enumerator_at(const BitTrellis& trellis, const Checks& checks, double z, nb::handle report) {
  return unlocked(report, [&](Progress& progress) { return EnumeratorValue(trellis, checks, z, progress).total(); });
}

}  // namespace

void bind_spectra(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  module.attr("MAX_SUFFIXES") = DirectedTrellis::kMaxSuffixes;
  module.attr("MAX_SUFFIXES_IN_ALL") = DirectedTrellis::kMaxSuffixesInAll;
  module.attr("START_LANES") = StartLanes::kLanes;
  module.def("count_listed", count_listed, "trellis"_a, "checks"_a, "weight"_a, "share"_a, progress);
  module.def("least_weights", least_weights, "trellis"_a, "starts"_a, "by_shifts"_a, progress);
  module.def("count_by_meeting", count_by_meeting, "trellis"_a, "checks"_a, "max_weight"_a, "split"_a, "share"_a,
             progress);
  module.def("list_by_meeting", list_by_meeting, "trellis"_a, "checks"_a, "max_weight"_a, "split"_a, "max_words"_a,
             "share"_a, progress);
  module.def("count_modulo", count_modulo, "trellis"_a, "checks"_a, "max_weight"_a, "modulus"_a, "share"_a, progress);
  module.def("count_roughly", count_roughly, "trellis"_a, "checks"_a, "max_weight"_a, "share"_a, progress);
  module.def("count_encoded", count_encoded, "rows"_a, "share"_a, progress);
  module.def("enumerator_at", enumerator_at, "trellis"_a, "checks"_a, "z"_a, progress);
}

}  // namespace gpudec::analysis

// The calls behind spectra, the union bound and CRC design.
#include <optional>

#include "analysis/bindings.hpp"
#include "analysis/crc_search/census.hpp"
#include "analysis/crc_search/dividing_screen.hpp"
#include "analysis/crc_search/factoring_screen.hpp"
#include "analysis/spectra/codeword_sampler.hpp"
#include "analysis/spectra/enumerator.hpp"
#include "analysis/spectra/error_events.hpp"
#include "analysis/spectra/join.hpp"
#include "analysis/spectra/sieve.hpp"
#include "analysis/spectra/span_counter.hpp"

namespace gpudec::analysis {
namespace {

using Candidates = Array<const uint32_t, 2>;
using Missed = Array<uint64_t, 1>;

Share share_of(nb::handle share) {
  return {nb::cast<std::vector<uint32_t>>(share.attr("starts")), nb::cast<uint32_t>(share.attr("number")),
          nb::cast<uint32_t>(share.attr("parts"))};
}

// `list(progress, found)` supplies the paths.
template <class List>
void screen(const BitTrellis& trellis, Candidates candidates, bool by_factoring, Missed missed, nb::handle report,
            List&& list) {
  const size_t count = candidates.shape(0);
  const auto rails = uint32_t(candidates.shape(1));
  if (count == 0 || missed.size() != count) throw nb::value_error("one count is needed for each candidate");
  int degree = 0;
  for (size_t rail = 0; rail < rails; ++rail) degree += degree_of(candidates(0, rail));
  unlocked(report, [&](Progress& progress) {
    std::optional<FactoringScreen> factoring;
    if (by_factoring && rails == 1 && degree > 0)
      factoring.emplace(candidates.data(), count, trellis.steps, missed.data(), progress);
    const auto run = [&](auto syndrome) {
      DividingScreen<decltype(syndrome)> dividing(candidates.data(), count, rails, trellis, missed.data(), progress);
      list(progress, [&](const Ones& ones, const Copies& copies) {
        const Copies& left = factoring ? factoring->take(ones, copies) : copies;
        if (!left.empty()) dividing.take(ones, left);
      });
      dividing.finish();
    };
    return degree <= kCoefficients<uint16_t> ? run(uint16_t()) : run(uint32_t());
  });
}

void screen_by_sieve(const BitTrellis& trellis, int weight, nb::handle part, Candidates candidates, bool by_factoring,
                     Missed missed, nb::handle report) {
  const Share share = share_of(part);
  screen(trellis, candidates, by_factoring, missed, report,
         [&](Progress& progress, auto found) { Sieve(trellis, share, true, progress).list(weight, found); });
}

void screen_by_events(const BitTrellis& trellis, int weight, Candidates candidates, bool by_factoring, Missed missed,
                      nb::handle report) {
  screen(trellis, candidates, by_factoring, missed, report, [&](Progress& progress, auto found) {
    const Copies itself{1};
    ErrorEvents(trellis, progress).list(weight, [&](const Ones& ones) { found(ones, itself); });
  });
}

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

std::vector<uint64_t> count_joined(const BitTrellis& trellis, const Checks& checks, int max_weight, int split,
                                   nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report,
                  [&](Progress& progress) { return Join(trellis, checks, max_weight, split, progress).count(share); });
}

std::vector<Ones> list_joined(const BitTrellis& trellis, const Checks& checks, int max_weight, int split,
                              size_t max_words, nb::handle part, nb::handle report) {
  const Share share = share_of(part);
  return unlocked(report, [&](Progress& progress) {
    std::vector<Ones> words;
    Join(trellis, checks, max_weight, split, progress).list(share, [&](const Ones& ones) {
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

std::vector<std::vector<double>> take_census(const BitTrellis& trellis, uint32_t start, uint32_t max_weight) {
  const Census census = unlocked(
      nb::none(), [&](Progress& progress) { return CensusTaker(trellis, max_weight, progress).of_start(start); });
  return {census.listed, census.factorable, census.lefts, census.rights, census.most_halves};
}

double enumerator_at(const BitTrellis& trellis, const Checks& checks, double z, nb::handle report) {
  return unlocked(report, [&](Progress& progress) { return CodewordSampler(trellis, checks, z, progress).total(); });
}

}  // namespace

void bind_distances(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  const auto missed = "missed"_a.noconvert();
  module.attr("MAX_FACTORED_SPAN") = Divisors::kMaxSpan;
  module.attr("MAX_STOCK") = OneWayTrellis::kMaxStock;
  module.attr("MAX_STOCK_IN_ALL") = OneWayTrellis::kMaxStockInAll;
  module.attr("START_LANES") = StartLanes::kLanes;
  module.def("screen_by_sieve", screen_by_sieve, "trellis"_a, "weight"_a, "share"_a, "candidates"_a, "by_factoring"_a,
             missed, progress);
  module.def("screen_by_events", screen_by_events, "trellis"_a, "weight"_a, "candidates"_a, "by_factoring"_a, missed,
             progress);
  module.def("count_listed", count_listed, "trellis"_a, "checks"_a, "weight"_a, "share"_a, progress);
  module.def("least_weights", least_weights, "trellis"_a, "starts"_a, "by_shifts"_a, progress);
  module.def("count_joined", count_joined, "trellis"_a, "checks"_a, "max_weight"_a, "split"_a, "share"_a, progress);
  module.def("list_joined", list_joined, "trellis"_a, "checks"_a, "max_weight"_a, "split"_a, "max_words"_a, "share"_a,
             progress);
  module.def("count_modulo", count_modulo, "trellis"_a, "checks"_a, "max_weight"_a, "modulus"_a, "share"_a, progress);
  module.def("count_roughly", count_roughly, "trellis"_a, "checks"_a, "max_weight"_a, "share"_a, progress);
  module.def("count_encoded", count_encoded, "rows"_a, "share"_a, progress);
  module.def("take_census", take_census, "trellis"_a, "start"_a, "max_weight"_a);
  module.def("enumerator_at", enumerator_at, "trellis"_a, "checks"_a, "z"_a, progress);
}

}  // namespace gpudec::analysis

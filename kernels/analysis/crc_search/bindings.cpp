// The calls behind CRC design.
#include "analysis/bindings.hpp"

#include <optional>

#include "analysis/crc_search/dividing_screen.hpp"
#include "analysis/crc_search/factoring_screen.hpp"
#include "analysis/crc_search/search_size.hpp"
#include "analysis/spectra/error_events.hpp"
#include "analysis/spectra/sieve.hpp"

namespace gpudec::analysis {
namespace {

using Candidates = Array<const uint32_t, 2>;
using Missed = Array<uint64_t, 1>;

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

template <auto count>
SearchSize::Counts search_size(const BitTrellis& trellis, uint32_t start, uint32_t max_weight) {
  return unlocked(nb::none(),
                  [&](Progress& progress) { return (SearchSize(trellis, max_weight, progress).*count)(start); });
}

}  // namespace

void bind_crc_search(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  const auto missed = "missed"_a.noconvert();
  module.attr("MAX_FACTORED_SPAN") = Divisors::kMaxSpan;
  module.def("screen_by_sieve", screen_by_sieve, "trellis"_a, "weight"_a, "share"_a, "candidates"_a, "by_factoring"_a,
             missed, progress);
  module.def("screen_by_events", screen_by_events, "trellis"_a, "weight"_a, "candidates"_a, "by_factoring"_a, missed,
             progress);
  module.def("count_sieved_paths", search_size<&SearchSize::sieved_paths>, "trellis"_a, "start"_a, "max_weight"_a);
  module.def("count_partial_paths", search_size<&SearchSize::partial_paths>, "trellis"_a, "start"_a, "max_weight"_a);
}

}  // namespace gpudec::analysis

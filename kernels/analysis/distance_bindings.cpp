// The calls behind spectra, the union bound and CRC design.
#include "bindings.hpp"
#include "codeword_sampler.hpp"
#include "enumerator.hpp"
#include "error_events.hpp"
#include "screen.hpp"
#include "sieve.hpp"

namespace gpudec::analysis {
namespace {

template <class Lister>
std::vector<uint64_t> screen(const BitTrellis& trellis, int weight, Array<const uint32_t, 2> candidates,
                             nb::handle progress) {
  const auto rails = uint32_t(candidates.shape(1));
  int degree = 0;
  for (size_t rail = 0; rail < rails; ++rail) degree += degree_of(candidates(0, rail));
  return unlocked(progress, [&](Pulse& pulse) {
    const auto run = [&](auto syndrome) {
      Screen<decltype(syndrome)> sink(candidates.data(), candidates.shape(0), rails, trellis.steps, pulse);
      Lister(trellis, pulse).list(weight, sink);
      return sink.finish();
    };
    return degree <= 16 ? run(uint16_t()) : run(uint32_t());
  });
}

uint64_t count_listed(const BitTrellis& trellis, const Checks& checks, int weight, nb::handle progress) {
  return unlocked(progress, [&](Pulse& pulse) {
    uint64_t count = 0;
    Sieve(trellis, pulse).list(weight, [&](const Ones& ones) {
      count += checks.pass(ones);
      ++pulse.done;
    });
    return count;
  });
}

std::vector<uint64_t> count_modulo(const BitTrellis& trellis, const Checks& checks, const std::vector<uint32_t>& starts,
                                   uint32_t max_weight, uint64_t modulus, nb::handle progress) {
  return unlocked(progress, [&](Pulse& pulse) {
    return count_by_weight<uint64_t>(trellis, checks, starts, max_weight, ModularSum{modulus}, pulse);
  });
}

std::vector<double> count_roughly(const BitTrellis& trellis, const Checks& checks, const std::vector<uint32_t>& starts,
                                  uint32_t max_weight) {
  return unlocked(nb::none(), [&](Pulse& pulse) {
    return count_by_weight<double>(trellis, checks, starts, max_weight, std::plus<double>(), pulse);
  });
}

double enumerator_at(const BitTrellis& trellis, const Checks& checks, double z, nb::handle progress) {
  return unlocked(progress, [&](Pulse& pulse) { return CodewordSampler(trellis, checks, z, pulse).total(); });
}

}  // namespace

void bind_distances(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  module.def("screen_by_sieve", screen<Sieve>, "trellis"_a, "weight"_a, "candidates"_a, progress);
  module.def("screen_by_events", screen<ErrorEvents>, "trellis"_a, "weight"_a, "candidates"_a, progress);
  module.def("count_listed", count_listed, "trellis"_a, "checks"_a, "weight"_a, progress);
  module.def("count_modulo", count_modulo, "trellis"_a, "checks"_a, "starts"_a, "max_weight"_a, "modulus"_a, progress);
  module.def("count_roughly", count_roughly);
  module.def("enumerator_at", enumerator_at, "trellis"_a, "checks"_a, "z"_a, progress);
}

}  // namespace gpudec::analysis

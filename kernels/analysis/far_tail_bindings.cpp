// The calls behind the far-tail estimator.
#include "bindings.hpp"
#include "codeword_sampler.hpp"
#include "rivals.hpp"

namespace gpudec::analysis {
namespace {

double draw_codewords(const BitTrellis& trellis, const Checks& checks, double z, uint64_t seed, Array<uint8_t, 2> words,
                      nb::handle progress) {
  return unlocked(progress, [&](Pulse& pulse) {
    return CodewordSampler(trellis, checks, z, pulse).draw(seed, words.data(), words.shape(0));
  });
}

auto list_rivals(const BitTrellis& trellis, const Checks& checks, Array<const double, 2> received,
                 Array<const double, 1> value, Array<const double, 1> max_rivals, uint64_t max_list,
                 nb::handle progress) {
  return unlocked(progress, [&](Pulse& pulse) {
    Rivals rivals(trellis, checks, max_list, pulse);
    std::vector<std::pair<uint64_t, double>> results;
    for (size_t row = 0; row < received.shape(0); ++row) {
      pulse.done = double(row) / double(received.shape(0));
      const auto found = rivals.list(received.data() + row * received.shape(1), value.data(), max_rivals(row));
      results.emplace_back(found.rivals, found.value);
    }
    return results;
  });
}

}  // namespace

void bind_far_tail(nb::module_& module) {
  using namespace nb::literals;
  const auto progress = "progress"_a.none();
  module.def("draw_codewords", draw_codewords, "trellis"_a, "checks"_a, "z"_a, "seed"_a, "words"_a.noconvert(),
             progress);
  module.def("list_rivals", list_rivals, "trellis"_a, "checks"_a, "received"_a, "value"_a, "max_rivals"_a, "max_list"_a,
             progress);
}

}  // namespace gpudec::analysis

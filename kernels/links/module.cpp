// The module gpudec._links: the loops of the search for frames that touch every value of a recording.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>

#include <stdexcept>

#include "links/correlation.hpp"
#include "links/significance.hpp"

namespace nb = nanobind;

namespace gpudec::links {
namespace {

template <typename T, size_t kAxes>
using Array = nb::ndarray<T, nb::ndim<kAxes>, nb::c_contig, nb::device::cpu>;

void require(bool condition) {
  if (!condition) throw std::invalid_argument("the arrays do not fit each other");
}

#if defined(__x86_64__)
template <typename Value>
[[gnu::target("avx512f,avx512bw")]] void find_avx512(Correlator& correlator, const Value* values, size_t first,
                                                     size_t stop, std::vector<Peak>& peaks) {
  correlator.find<16>(values, first, stop, peaks);
}

template <typename Value>
[[gnu::target("avx2")]] void find_avx2(Correlator& correlator, const Value* values, size_t first, size_t stop,
                                       std::vector<Peak>& peaks) {
  correlator.find<8>(values, first, stop, peaks);
}
#endif

// `set` is an instruction set that gpudec._cpu found on this processor.
template <typename Value>
nb::bytes find_peaks([[maybe_unused]] const std::string& set, Array<const Value, 1> values,
                     Array<const int64_t, 2> ranges, Array<const int8_t, 1> pattern, double threshold) {
  require(ranges.shape(1) == 2 && pattern.size() > 0);
  std::vector<Peak> peaks;
  {
    nb::gil_scoped_release released;
    Correlator correlator(pattern.data(), pattern.size(), threshold);
    for (size_t i = 0; i < ranges.shape(0); i++) {
      const int64_t first = ranges(i, 0), stop = ranges(i, 1);
      if (first >= stop) continue;
      require(first >= 0 && size_t(stop) + pattern.size() - 1 <= values.size());
#if defined(__x86_64__)
      if (set.rfind("AVX", 0) == 0) {
        (set == "AVX2" ? find_avx2<Value> : find_avx512<Value>)(correlator, values.data(), first, stop, peaks);
        continue;
      }
#endif
      correlator.find<4>(values.data(), first, stop, peaks);
    }
  }
  return nb::bytes(reinterpret_cast<const char*>(peaks.data()), peaks.size() * sizeof(Peak));
}

// Scales each row so that its mean size is `typical`. Zeros do not count, and no sign is lost.
void to_bytes(Array<const float, 2> rows, float typical, Array<int8_t, 2> bytes) {
  require(rows.shape(0) == bytes.shape(0) && rows.shape(1) == bytes.shape(1));
  nb::gil_scoped_release released;
  constexpr size_t kSums = 8;  // side by side, as the compiler may not reorder one sum of floats
  const size_t length = rows.shape(1);
  for (size_t row = 0; row < rows.shape(0); row++) {
    const float* __restrict in = rows.data() + row * length;
    int8_t* __restrict out = bytes.data() + row * length;
    float sums[kSums] = {}, sum = 0;
    uint32_t count = 0;
    for (size_t i = 0; i + kSums <= length; i += kSums)
      for (size_t j = 0; j < kSums; j++) sums[j] += std::abs(in[i + j]);
    for (size_t i = length / kSums * kSums; i < length; i++) sum += std::abs(in[i]);
    for (float part : sums) sum += part;
    for (size_t i = 0; i < length; i++) count += in[i] != 0;
    const float factor = sum > 0 ? std::min(typical * float(count) / sum, 1e30f) : 1;
    for (size_t i = 0; i < length; i++) {
      const float scaled = std::abs(in[i]) * factor + 0.5f, most = scaled < 127 ? scaled : 127;
      out[i] = int8_t(int(most > 1 ? most : 1) * ((in[i] > 0) - (in[i] < 0)));
    }
  }
}

// A row of `values` is the known bits, with their signs taken off, and then those of its row of `words`. A row of
// `fits` is the evidence, the scale, the path metric of the known bits, and the corrections in `counted` bits.
void fit_words(Array<const int8_t, 2> values, Array<const uint8_t, 2> words, size_t counted, Array<double, 2> fits) {
  const size_t frames = values.shape(0), width = values.shape(1), length = words.shape(1);
  require(words.shape(0) == frames && fits.shape(0) == frames && fits.shape(1) == 4 && counted <= length &&
          length <= width);
  nb::gil_scoped_release released;
  const std::vector<uint8_t> zeros(width - length);
  for (size_t frame = 0; frame < frames; frame++) {
    const int8_t *known = values.data() + frame * width, *coded = known + zeros.size();
    const uint8_t* word = words.data() + frame * length;
    Agreements agreements;
    agreements.add(coded, word, counted);
    uint32_t corrected = 0, known_metric = 0;
    for (int size = 1; size < 128; size++) corrected += agreements.of(-size);
    agreements.add(coded + counted, word + counted, length - counted);
    agreements.add(known, zeros.data(), zeros.size());
    for (size_t i = 0; i < zeros.size(); i++) known_metric += uint32_t(std::max(-known[i], 0));
    const Significance found = significance(agreements);
    const double row[] = {found.evidence, found.scale, double(known_metric), double(corrected)};
    std::copy(row, row + 4, fits.data() + frame * 4);
  }
}

}  // namespace
}  // namespace gpudec::links

NB_MODULE(_links, module) {
  using namespace gpudec::links;
  module.def("find_peaks", &find_peaks<int8_t>);
  module.def("find_peaks", &find_peaks<float>);
  module.def("to_bytes", &to_bytes);
  module.def("fit_words", &fit_words);
}

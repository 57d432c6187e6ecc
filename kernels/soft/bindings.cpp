// gpudec._soft: the kernels of soft output. gpudec/_soft.pyi describes each call. Python has checked the shapes.
#include <nanobind/ndarray.h>

#include <cstring>
#include <numeric>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "host/python_progress.hpp"
#include "soft/codeword_list.hpp"

namespace gpudec::soft {

namespace avx512 {
Bcjr bcjr;
}
namespace avx2 {
Bcjr bcjr;
}
namespace baseline {
Bcjr bcjr;
}

namespace {

namespace nb = nanobind;

template <class... Constraints>
using Array = nb::ndarray<Constraints..., nb::c_contig, nb::device::cpu>;

#ifdef __x86_64__
Bcjr* bcjr_for(const char* instruction_set) {
  if (!__builtin_cpu_supports("fma")) return baseline::bcjr;
  if (std::strstr(instruction_set, "AVX-512")) return avx512::bcjr;
  return std::strcmp(instruction_set, "AVX2") ? baseline::bcjr : avx2::bcjr;
}

// Subnormal results are far below what any LLR depends on, and take x86 processors up to a hundred times as long.
class FlushToZero {
 public:
  FlushToZero() { _mm_setcsr(before_ | _MM_FLUSH_ZERO_ON); }
  ~FlushToZero() { _mm_setcsr(before_); }

 private:
  const unsigned before_ = _mm_getcsr();
};
#else
Bcjr* bcjr_for(const char*) { return baseline::bcjr; }
struct FlushToZero {};
#endif

// The rows of an array, each as one T.
template <class T>
std::vector<T> vector_of(nb::handle array) {
  const auto given = nb::cast<Array<nb::ro>>(array);
  std::vector<T> values(given.nbytes() / sizeof(T));
  std::memcpy(static_cast<void*>(values.data()), given.data(), given.nbytes());
  return values;
}

void make_trellis(Trellis* place, nb::handle tables) {
  Trellis& trellis = *new (place) Trellis;
  const auto number = [](nb::handle holder, const char* name) { return nb::cast<uint32_t>(holder.attr(name)); };
  for (nb::handle kind : tables.attr("kinds")) {
    trellis.kinds.push_back({number(kind, "bits"), number(kind, "later_nodes"),
                             vector_of<uint32_t>(kind.attr("labels")), vector_of<Branch>(kind.attr("branches"))});
    trellis.kinds.back().sort_labels();
    trellis.kinds.back().find_butterflies();
  }
  const auto kinds = vector_of<uint32_t>(tables.attr("step_kinds"));
  const auto first_slots = vector_of<uint32_t>(tables.attr("first_slots"));
  const auto columns = vector_of<uint64_t>(tables.attr("columns"));
  for (size_t t = 0; t < kinds.size(); ++t) trellis.steps.push_back({kinds[t], first_slots[t], columns[t]});
  trellis.states = number(tables, "states");
  trellis.width = number(tables, "width");
  trellis.start = number(tables, "is_tail_biting")    ? Start::kTailBiting
                  : number(tables, "starts_anywhere") ? Start::kAny
                                                      : Start::kZero;
  trellis.syndromes = number(tables, "syndromes");
  trellis.target = nb::cast<uint64_t>(tables.attr("target"));
  trellis.slot_values = vector_of<int32_t>(tables.attr("slot_values"));
  trellis.slot_wanted = vector_of<int32_t>(tables.attr("slot_wanted"));
  trellis.value_signs = vector_of<float>(tables.attr("value_signs"));
  trellis.wanted_signs = vector_of<float>(tables.attr("wanted_signs"));
}

nb::tuple run_bcjr(const Trellis& trellis, const char* instruction_set, Array<nb::ro> llr, Array<> posteriors,
                   Array<double> log_totals, nb::handle report) {
  Frames frames{llr.data(), llr.itemsize(), posteriors.data(), log_totals.data(), std::vector<size_t>(llr.shape(0))};
  std::iota(frames.pending.begin(), frames.pending.end(), 0);
  Bcjr* const bcjr = bcjr_for(instruction_set);
  size_t taken[3] = {};
  unlocked(report, [&](Progress& progress) {
    [[maybe_unused]] const FlushToZero flushing;
    for (Precision precision : {Precision::kFloat, Precision::kDouble, Precision::kLogarithms})
      if ((taken[int(precision)] = frames.pending.size())) bcjr(trellis, precision, frames, progress);
  });
  return nb::make_tuple(taken[0], taken[1], taken[2]);
}

nb::object list_codewords(const Trellis& trellis, Array<const double> llr, size_t middle, double limit,
                          uint64_t work_budget, size_t most_codewords, nb::handle report) {
  Progress progress = python_progress(report);
  CodewordList list(trellis, llr.data(), middle, progress);
  bool is_whole;
  {
    nb::gil_scoped_release released;
    is_whole = list.find(limit, work_budget, most_codewords);
  }
  if (!is_whole) return nb::none();
  return nb::make_tuple(nb::bytes(list.metrics.data(), sizeof(double) * list.metrics.size()),
                        nb::bytes(list.bits.data(), list.bits.size()), list.work);
}

}  // namespace
}  // namespace gpudec::soft

NB_MODULE(_soft, module) {
  using namespace gpudec::soft;
  using namespace nb::literals;
  nb::set_leak_warnings(false);  // cached trellises live until the interpreter ends
  nb::class_<Trellis>(module, "Trellis").def("__init__", make_trellis);
  module.def("bcjr", run_bcjr, "trellis"_a, "instruction_set"_a, "llr"_a.noconvert(), "posteriors"_a.noconvert(),
             "log_totals"_a.noconvert(), "poll"_a.none());
  module.def("list_codewords", list_codewords, "trellis"_a, "llr"_a, "middle"_a, "limit"_a, "work_budget"_a,
             "most_codewords"_a, "poll"_a.none());
}

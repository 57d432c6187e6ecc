// gpudec._analysis: the hot loops of spectra, CRC search and importance sampling. gpudec/_analysis.pyi describes
// each call.
#include "analysis/bindings.hpp"
#include "analysis/checks.hpp"

using namespace gpudec::analysis;

namespace {

template <class Stored, class Given = Stored>
std::vector<Stored> vector_of(nb::handle array) {
  const auto values = nb::cast<Array<const Given, 1>>(array);
  return std::vector<Stored>(values.data(), values.data() + values.size());
}

void make_bit_trellis(BitTrellis* place, nb::dict tables) {
  BitTrellis& trellis = *new (place) BitTrellis;
  const auto number = [&](const char* name) { return nb::cast<uint32_t>(tables[name]); };
  trellis.steps = number("steps");
  trellis.inputs = number("inputs");
  trellis.outputs = number("outputs");
  trellis.states = number("states");
  trellis.width = number("width");
  trellis.tail_biting = number("tail_biting");
  trellis.tail_stages = number("tail_stages");
  trellis.block_length = number("block_length");
  const auto pairs = vector_of<uint32_t>(tables["branches"]);
  for (size_t i = 0; i < pairs.size(); i += 2) trellis.branches.push_back({pairs[i], OutputSet(pairs[i + 1])});
  trellis.sent = vector_of<OutputSet, uint32_t>(tables["sent"]);
  trellis.positions = vector_of<uint32_t>(tables["positions"]);
  trellis.tail_outputs = vector_of<OutputSet, uint32_t>(tables["tail_outputs"]);
  trellis.link(vector_of<uint32_t>(tables["copies"]));
}

void make_checks(Checks* place, nb::handle columns, uint32_t degree) {
  new (place) Checks{vector_of<uint64_t>(columns), degree};
}

}  // namespace

NB_MODULE(_analysis, module) {
  nb::exception<TooMany>(module, "TooMany");
  nb::class_<BitTrellis>(module, "BitTrellis").def("__init__", make_bit_trellis);
  nb::class_<Checks>(module, "Checks").def("__init__", make_checks).def_ro("degree", &Checks::degree);
  bind_spectra(module);
  bind_crc_search(module);
  bind_far_tail(module);
}

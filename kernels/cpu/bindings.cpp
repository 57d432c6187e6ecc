// The module gpudec._cpu. Python has checked shapes and options; every long call releases the GIL.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <mutex>

#include "cpu/busy_thread.hpp"
#include "cpu/read_tables.hpp"
#include "cpu/sinks.hpp"
#include "cpu/stream_encoder.hpp"
#include "host/python_progress.hpp"

namespace gpudec {
namespace {

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
using SoftArray = nb::ndarray<nb::ro, nb::ndim<2>, nb::device::cpu>;

struct Cancel {
  std::atomic<bool> flag{false};
};

Monitor monitor_for(const Cancel* cancel) { return Monitor(python_progress({}, cancel ? &cancel->flag : nullptr)); }

Method read_method(nb::handle properties) {
  const auto flag = [&](const char* name) { return nb::cast<bool>(properties.attr(name)); };
  const bool is_multi_trellis = nb::cast<std::string>(properties.attr("list_step")) == "multi_trellis";
  return {flag("has_list"), flag("ranks_all_paths"), flag("balances"), flag("wraps_around"),
          is_multi_trellis ? kMultiTrellis : kList};
}

SoftRows soft_rows(const SoftArray& llr) {
  const SoftType type = llr.dtype() == nb::dtype<int8_t>()  ? SoftType::int8
                        : llr.dtype() == nb::dtype<float>() ? SoftType::float32
                                                            : SoftType::float64;
  if (llr.size() > llr.shape(0) && llr.stride(1) != 1) throw std::invalid_argument("a row of LLRs has gaps");
  const ptrdiff_t size = llr.itemsize();
  return {static_cast<const char*>(llr.data()), type, llr.shape(1) * size, llr.stride(0) * size};
}

template <class T>
nb::bytes as_bytes(const std::vector<T>& values) {
  return nb::bytes(values.data(), sizeof(T) * values.size());
}

SignPlanes sign_planes(const Array<uint16_t>& signs) { return {signs.data(), signs.data() + signs.size() / 2}; }

void pack_all_signs(SoftArray llr, Array<uint16_t> signs) {
  const SoftRows rows = soft_rows(llr);
  nb::gil_scoped_release released;
  for (size_t frame = 0; frame < llr.shape(0); frame++) pack_signs(rows, frame, sign_planes(signs));
}

void encode_streams(Array<const uint64_t> steps, size_t cycles, Array<uint64_t> states, Array<const uint8_t> inputs,
                    Array<uint8_t> outputs) {
  nb::gil_scoped_release released;
  for (size_t row = 0; row < states.size(); row++)
    states.data()[row] =
        encode_stream(reinterpret_cast<const StreamStep*>(steps.data()), steps.shape(0), cycles, states.data()[row],
                      inputs.data() + row * inputs.shape(1), outputs.data() + row * outputs.shape(1));
}

void transmit(const std::string& set, const Channel& channel, int symbol_bits, Array<const uint64_t> frames,
              Array<const uint8_t> words, Array<float> received) {
  EncoderTables shape{};
  shape.block_length = int(words.shape(1));
  shape.symbol_bits = shape.symbol_rows = symbol_bits;
  const auto transmit = find_instruction_set(set).transmit;
  const bool by_label = received.ndim() == 3;
  nb::gil_scoped_release released;
  transmit(shape, channel, {0, frames.size(), frames.data()}, words.data(), by_label, received.data());
}

class Encoder {
 public:
  explicit Encoder(nb::dict tables) { TableReader(tables_).read_encoder(tables); }

  void encode(Array<const uint8_t> bits, Array<uint8_t> words) const {
    const bool with_crc = int(bits.shape(1)) != tables_.code.message_length();
    nb::gil_scoped_release released;
    instruction_sets().front().encode(tables_.code, bits.data(), with_crc, bits.shape(0), words.data());
  }

  void generate(const std::string& set, const Channel& channel, Array<const uint64_t> frames, Array<uint8_t> messages,
                Array<float> received) const {
    const auto generate = find_instruction_set(set).generate;
    nb::gil_scoped_release released;
    generate(tables_.code, channel, {0, frames.size(), frames.data()}, messages.data(), received.data());
  }

 private:
  DecoderTables tables_{};
};

// Safe to call from several threads: each call borrows an engine of its own.
class Decoder {
 public:
  Decoder(nb::handle tables, nb::handle steps, const std::string& set) : set_(find_instruction_set(set)) {
    TableReader(tables_).read(tables);
    TableReader(tables_).read_steps(steps);
  }

  bool decode(const Options& options, SoftArray llr, size_t start, size_t stop, Array<uint8_t> bits, Array<bool> ok,
              Array<int64_t> rank, Array<uint16_t> signs, Array<uint8_t> messages, Cancel* cancel) {
    const SoftRows rows = soft_rows(llr);
    const ReceivedRecord received(tables_.code, rows, sign_planes(signs), messages.data());
    ArraySink decisions(tables_.code, bits.data(), ok.data(), rank.data(), received);
    ListSink lists(tables_.code, options.list_size, bits.data(), ok.data(), rank.data());
    Sink& sink = options.list_size ? static_cast<Sink&>(lists) : decisions;
    Monitor monitor = monitor_for(cancel);
    const Frames frames{start, stop - start, nullptr};
    bool any_wide = false;
    with_engine([&](Engine& engine) { any_wide = engine.decode(rows, frames, {options, sink, monitor}); });
    return any_wide;
  }

  nb::tuple simulate(Options options, const std::vector<int64_t>& max_lists, const Channel& channel, uint64_t start,
                     size_t count, std::optional<Array<const uint64_t>> listed, std::vector<int64_t> rank_edges,
                     Cancel* cancel) {
    options.is_simulation = true;
    options.least_max_list = *std::min_element(max_lists.begin(), max_lists.end());
    CountingSink sink(tables_.code, max_lists, std::move(rank_edges));
    Monitor monitor = monitor_for(cancel);
    const Frames frames{start, count, listed ? listed->data() : nullptr};
    with_engine([&](Engine& engine) {
      sink.add(engine.simulate(channel, frames, {options, sink, monitor}));
      monitor.poll();
    });
    nb::list by_limit;
    for (const Counts& counts : sink.by_limit)
      by_limit.append(nb::make_tuple(as_bytes(counts.failed), counts.erasures, counts.bit_errors, counts.rank_sum,
                                     as_bytes(counts.rank_histogram)));
    return nb::make_tuple(by_limit, as_bytes(sink.hard), sink.step_frames,
                          std::vector<double>(monitor.seconds, monitor.seconds + kActivities));
  }

  void estimate_confidence(const Options& options, SoftArray llr, Array<const uint8_t> words,
                           Array<const uint32_t> start_taps, double least_odds, Array<double> confidence,
                           Cancel* cancel) {
    const SoftRows rows = soft_rows(llr);
    const Decided decided{words.data(), start_taps.data(), least_odds, confidence.data()};
    const Frames frames{0, llr.shape(0), nullptr};
    Monitor monitor = monitor_for(cancel);
    with_engine([&](Engine& engine) { engine.estimate_confidence(rows, decided, frames, options, monitor); });
  }

 private:
  // An engine whose work throws may hold queued frames, so it is not used again.
  template <class Use>
  void with_engine(Use use) {
    nb::gil_scoped_release released;
    const BusyThread busy;
    std::unique_ptr<Engine> engine;
    if (std::lock_guard<std::mutex> lock(mutex_); !idle_.empty()) {
      engine = std::move(idle_.back());
      idle_.pop_back();
    }
    if (!engine) engine = set_.make_engine(tables_, set_.walk_form);
    use(*engine);
    std::lock_guard<std::mutex> lock(mutex_);
    idle_.push_back(std::move(engine));
  }

  DecoderTables tables_{};
  const InstructionSet set_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Engine>> idle_;
};

}  // namespace
}  // namespace gpudec

NB_MODULE(_cpu, module) {
  using namespace gpudec;
  using namespace nb::literals;
  nb::set_leak_warnings(false);  // cached decoders live until the interpreter ends

  static PyObject* cancelled = PyErr_NewException("gpudec._cpu.Cancelled", nullptr, nullptr);
  static PyObject* not_a_number = PyErr_NewException("gpudec._cpu.NotANumber", nullptr, nullptr);
  module.attr("Cancelled") = nb::handle(cancelled);
  module.attr("NotANumber") = nb::handle(not_a_number);
  nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Cancelled&) {
      PyErr_SetNone(cancelled);
    } catch (const NotANumber&) {
      PyErr_SetNone(not_a_number);
    }
  });

  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const InstructionSet& set : instruction_sets()) names.push_back(set.name);
    return names;
  });
  module.def("transmit", &transmit);
  module.def("pack_signs", &pack_all_signs);
  module.def("encode_streams", &encode_streams);
  nb::class_<Cancel>(module, "Cancel")
      .def(nb::init<>())
      .def("set", [](Cancel& cancel) { cancel.flag = true; })
      .def("is_set", [](const Cancel& cancel) { return cancel.flag.load(); });
  nb::class_<Channel>(module, "Channel")
      .def("__init__", [](Channel* self, uint64_t seed, uint32_t stream, float amplitude, uint32_t kind, uint32_t bits,
                          float step, uint32_t natural, uint32_t fading) {
        new (self) Channel{low_half(seed), high_half(seed), stream, amplitude, kind, bits, step, natural, fading};
      });
  nb::class_<Options>(module, "Options")
      .def("__init__", [](Options* self, nb::handle method, int64_t max_list, size_t memory, int64_t short_list,
                          int threads, int64_t size, bool codewords_only) {
        new (self) Options{read_method(method), max_list, memory, short_list, threads, size, codewords_only};
      });
  nb::class_<Encoder>(module, "Encoder")
      .def(nb::init<nb::dict>())
      .def("encode", &Encoder::encode)
      .def("generate", &Encoder::generate);
  nb::class_<Decoder>(module, "Decoder")
      .def(nb::init<nb::handle, nb::handle, const std::string&>(), "tables"_a, "steps"_a.none(), "instruction_set"_a)
      .def("decode", &Decoder::decode, "options"_a, "llr"_a, "start"_a, "stop"_a, "bits"_a.noconvert(),
           "ok"_a.noconvert(), "rank"_a.noconvert(), "signs"_a.noconvert(), "messages"_a.noconvert(), "cancel"_a.none())
      .def("estimate_confidence", &Decoder::estimate_confidence, "options"_a, "llr"_a, "words"_a, "start_taps"_a,
           "least_odds"_a, "confidence"_a.noconvert(), "cancel"_a.none())
      .def("simulate", &Decoder::simulate, "options"_a, "max_lists"_a, "channel"_a, "start"_a, "count"_a,
           "listed"_a.none(), "rank_edges"_a, "cancel"_a.none());
}

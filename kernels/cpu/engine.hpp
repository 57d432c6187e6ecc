// What the bindings ask of the kernels, whatever the instruction set.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "cpu/tables.hpp"
#include "host/progress.hpp"

namespace gpudec {

// As STEPS and ACTIVITIES in gpudec/decoding/job.py.
enum Step {
  kFirstPass,
  kSecondPass,
  kList,
  kMultiTrellis,
  kSteps,
  kFrames = kSteps,
  kTraceback,
  kStartTrellises,
  kActivities
};

// The properties of a method, which gpudec/decoding/methods.py explains. The defaults are those of `ml`.
struct Method {
  bool has_list = true;
  bool ranks_all_paths = false;
  bool balances = true;
  bool wraps_around = false;
  Step list_step = kList;

  bool has_second_pass() const { return wraps_around || !ranks_all_paths; }
};

struct Options {
  Method method;
  int64_t max_list;
  size_t list_memory;
  int64_t short_list;     // the most paths of a list that is walked breadth first
  int threads;            // a long list may use those that are idle
  int64_t list_size = 0;  // above 0: report this many paths of each frame, not one decision
  bool codewords_only = false;
  bool is_simulation = false;         // the decoder knows what was sent
  int64_t least_max_list = max_list;  // a simulation counts for shorter lists too
};

struct Channel {
  uint32_t seed_low;
  uint32_t seed_high;
  uint32_t stream;
  float amplitude;
  uint32_t kind;  // see kind_named
  uint32_t bits;  // of a quantizer
  float step;
  uint32_t natural;  // of a modulation
  uint32_t fading;
};

// Frames 0 ... count - 1 of an array, or frames of a simulation: a range from `first`, or the listed ones.
struct Frames {
  uint64_t first;
  size_t count;
  const uint64_t* listed;

  uint64_t operator[](size_t i) const { return listed ? listed[i] : first + i; }
};

enum class SoftType { int8, float32, float64 };

// The rows of a stream's blocks overlap.
struct SoftRows {
  const char* data;
  SoftType type;
  size_t row_bytes;
  ptrdiff_t stride;

  const char* row(size_t frame) const { return data + ptrdiff_t(frame) * stride; }
};

// The encoder's input bits of one frame, where word i is at data[i * stride].
struct Bits {
  const uint32_t* data;
  int stride;

  uint32_t operator[](int word) const { return data[word * stride]; }
  uint8_t bit(uint32_t position) const { return ((*this)[position / 32] >> (position % 32)) & 1; }
};

struct Decision {
  uint64_t frame;
  Bits decoded;
  Bits sent;  // only in a simulation
  bool ok;
  int64_t rank;
  Step step;
  Bits best_path{};  // what a shorter list would report: only if the rank is above `least_max_list`
};

struct Sink {
  virtual ~Sink() = default;
  virtual void accept(const Decision& decision) = 0;
};

struct NotANumber : std::exception {};

// Charges time to the activity under way, and polls for interrupts whenever it reads the clock.
class Monitor {
 public:
  explicit Monitor(Progress progress) : progress_(std::move(progress)) {}

  void begin(Step activity) {
    const Clock::time_point now = Clock::now();
    seconds[activity_] += std::chrono::duration<double>(now - since_).count();
    activity_ = activity;
    since_ = now;
    progress_.poll(now);
  }
  void poll() { begin(activity_); }

  double seconds[kActivities] = {};

 private:
  using Clock = Progress::Clock;

  Progress progress_;
  Step activity_ = kFrames;
  Clock::time_point since_ = Clock::now();
};

struct Work {
  const Options& options;
  Sink& sink;
  Monitor& monitor;
};

// The frames of a simulation that took the early exit, which reach no sink.
struct EarlyExits {
  int64_t first_pass = 0;
  int64_t second_pass = 0;
};

// Decisions whose confidence is wanted.
struct Decided {
  const uint8_t* words;        // [frame][N]
  const uint32_t* start_taps;  // [N]: the bits of an open code's start state that each depends on
  double least_odds;           // smaller odds against a decision need not be told apart
  double* confidence;          // [frame]
};

// One thread's decoder for one code. It keeps its memory between calls.
struct Engine {
  virtual ~Engine() = default;
  // Returns whether any frame needed 64-bit metrics.
  virtual bool decode(const SoftRows& rows, const Frames& frames, const Work& work) = 0;
  // Listed frames are those that have failed the early exit already.
  virtual EarlyExits simulate(const Channel& channel, const Frames& frames, const Work& work) = 0;
  virtual void estimate_confidence(const SoftRows& rows, const Decided& decided, const Frames& frames,
                                   const Options& options, Monitor& monitor) = 0;
};

// Which kernels the breadth-first list decoder uses.
enum class WalkForm {
  plain,       // scalar, for the tests
  vectors,     // new paths are appended one by one
  compressed,  // they are appended 64 at a time, with AVX-512 VBMI2
};

struct InstructionSet {
  const char* name;
  WalkForm walk_form;
  std::unique_ptr<Engine> (*make_engine)(const DecoderTables&, WalkForm);
  // Rows of K bits, or of K + m bits that already hold their CRC, to rows of N bits.
  void (*encode)(const EncoderTables&, const uint8_t* bits, bool with_crc, size_t count, uint8_t* words);
  void (*generate)(const EncoderTables&, const Channel&, const Frames&, uint8_t* messages, float* received);
  void (*transmit)(const EncoderTables&, const Channel&, const Frames&, const uint8_t* words, bool by_label,
                   float* received);
};

// Those that this processor runs, best first.
const std::vector<InstructionSet>& instruction_sets();
// One of those, or "plain": the best with the scalar twins of the list's kernels.
InstructionSet find_instruction_set(const std::string& name);

}  // namespace gpudec

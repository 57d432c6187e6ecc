// Just enough of CUDA to run the product's kernels on the host. Each thread of a block is a fiber, which runs until it
// has to wait for others. Blocks, warps and lanes take their turns in scrambled orders, as they may on a device.
//
// Warps are strict. Lanes are in step only at a ballot, a shuffle or __syncwarp, so a lane sees another's stores early
// or late. Every lane that the mask names must come to the same call, and none of them may have ended.
#define _XOPEN_SOURCE 700  // for ucontext on macOS
#undef _FORTIFY_SOURCE     // which forbids a jump to another stack
#include <setjmp.h>
#include <ucontext.h>

// Only light headers, since each encoder in the tests is a build of its own.
#include <cstdlib>
#include <cstring>
#include <utility>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes)
#endif

#define __device__
#define __global__
#define __shared__
#define __constant__
#define __forceinline__ inline
#define __launch_bounds__(...)

static struct {
  unsigned x;
} gridDim, blockIdx, blockDim, threadIdx;
alignas(16) unsigned shared_memory[228 << 8];

#ifdef COUNT_TRAFFIC
extern "C" void now_running(unsigned thread);
#else
inline void now_running(unsigned) {}
#endif

template <class To, class From>
To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

namespace host {

constexpr size_t kStack = (64 << 10) + 320;  // no power of two, or all stacks would compete for the same cache lines
constexpr unsigned kMostThreads = 1024;
constexpr unsigned kWarp = 32;

// swapcontext would make a system call each time, and have the address sanitizer clear a whole stack.
#if defined(__clang__) && !defined(__x86_64__)
using Place = jmp_buf;
#define HOST_SAVE(place) _setjmp(place)
#define HOST_JUMP(place) _longjmp(place, 1)
#else
using Place = void* [5];
#define HOST_SAVE(place) __builtin_setjmp(place)
#define HOST_JUMP(place) __builtin_longjmp(place, 1)
#endif

enum State { kReady, kInWarpCall, kAtBarrier, kEnded };
// What each lane offered, or a number of no meaning for one outside the mask.
struct Meeting {
  unsigned offers[kWarp];
  unsigned votes;
};
struct Fiber {
  Place place;
  bool exists;
  State state;
  int line;  // of the warp's call at which it waits
  unsigned mask;
  unsigned offered;
  const Meeting* meeting;
  Meeting led;  // that of the last call in which it was the lowest lane
};
static Place scheduler;
static Fiber* running = nullptr;
static void (*thread_body)();
static void (*launched_kernel)();
static void** launched_arguments;
static Fiber fibers[kMostThreads];
static char* const stacks = new char[kStack * kMostThreads];
static unsigned scrambler = 1;

[[gnu::noinline, gnu::no_sanitize_address]] static void jump(Place to) { HOST_JUMP(to); }
[[gnu::noinline, gnu::no_sanitize_address]] static void hand_over(Place from, Place to, ucontext_t* start = nullptr) {
  if (HOST_SAVE(from)) return;
  if (start) setcontext(start);
  jump(to);
}

inline void wait(State state) {
  running->state = state;
  hand_over(running->place, scheduler);
}

inline void run_fiber() {
  for (;;) {
    thread_body();
    wait(kEnded);
  }
}

inline void resume(unsigned thread) {
  static ucontext_t start;
  running = &fibers[thread];
  const bool is_new = !std::exchange(running->exists, true);
  if (is_new) {
    getcontext(&start);
    start.uc_stack.ss_sp = stacks + thread * kStack;
    start.uc_stack.ss_size = kStack;
    makecontext(&start, run_fiber, 0);
  }
  threadIdx.x = thread;
  now_running(blockIdx.x * blockDim.x + thread);
  hand_over(scheduler, running->place, is_new ? &start : nullptr);
}

// Lets the lanes go on that have met all those of their mask at one call, and returns whether there were any.
inline bool complete_calls(Fiber* warp) {
  bool has_any = false;
  for (unsigned lane = 0; lane < kWarp; lane++) {
    Fiber& own = warp[lane];
    if (own.state != kInWarpCall || (own.mask & -own.mask) != 1u << lane) continue;
    bool have_met = true;
    own.led.votes = 0;
    for (unsigned other = 0; have_met && other < kWarp; other++) {
      const Fiber& peer = warp[other];
      const bool is_named = own.mask >> other & 1;
      have_met = !is_named || (peer.state == kInWarpCall && peer.line == own.line && peer.mask == own.mask);
      own.led.offers[other] = is_named ? peer.offered : 0xA5A5A5A4;
      own.led.votes |= (own.led.offers[other] & 1) << other;
    }
    for (unsigned other = 0; have_met && other < kWarp; other++) {
      if (!(own.mask >> other & 1)) continue;
      warp[other].meeting = &own.led;
      warp[other].state = kReady;
    }
    has_any |= have_met;
  }
  return has_any;
}

inline const char* run_block() {
  for (unsigned thread = 0; thread < blockDim.x; thread++) fibers[thread].state = kReady;
  for (;;) {
    scrambler = scrambler * 1664525 + 1013904223;
    const unsigned warps = blockDim.x / kWarp, stride = scrambler >> 8 | 1, first = scrambler >> 16;
    bool goes_on = false;
    for (unsigned turn = 0; turn < warps; turn++) {
      const unsigned base = (first + turn) % warps * kWarp;
      for (unsigned i = 0; i < kWarp; i++) {
        const unsigned thread = base + (first + i * stride) % kWarp;
        if (fibers[thread].state == kReady) resume(thread);
      }
      goes_on |= complete_calls(fibers + base);
    }
    if (goes_on) continue;
    unsigned in_state[kEnded + 1] = {};
    for (unsigned thread = 0; thread < blockDim.x; thread++) in_state[fibers[thread].state]++;
    if (in_state[kEnded] == blockDim.x) return nullptr;
    if (in_state[kAtBarrier] < blockDim.x) {
      for (Fiber& fiber : fibers) fiber.exists = false;
      return in_state[kInWarpCall] ? "not all lanes of a mask reach a warp's call" : "not all threads reach a barrier";
    }
    for (unsigned thread = 0; thread < blockDim.x; thread++) fibers[thread].state = kReady;
  }
}

inline const Meeting& meet(unsigned mask, unsigned offered, int line) {
  running->line = line;
  running->mask = mask;
  running->offered = offered;
  wait(kInWarpCall);
  return *running->meeting;
}

template <class... Parameter, size_t... I>
const char* launch(void (*kernel)(Parameter...), std::index_sequence<I...>, unsigned grid, unsigned block,
                   unsigned shared_bytes, unsigned count, void** arguments, const unsigned* sizes) {
  if (count != sizeof...(I) || ((sizes[I] != sizeof(Parameter)) || ...)) return "the arguments do not fit the kernel";
  if (block % kWarp) return "a block has part of a warp";
  launched_kernel = reinterpret_cast<void (*)()>(kernel);
  launched_arguments = arguments;
  thread_body = [] {
    reinterpret_cast<void (*)(Parameter...)>(launched_kernel)(*static_cast<Parameter*>(launched_arguments[I])...);
  };
  gridDim.x = grid;
  blockDim.x = block;
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
  ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_memory) + shared_bytes, sizeof shared_memory - shared_bytes);
  for (blockIdx.x = grid; blockIdx.x-- > 0;) {
    std::memset(shared_memory, 0x5A, shared_bytes);
    if (const char* fault = run_block()) return fault;
  }
  return nullptr;
}

template <class... Parameter, class... Rest>
const char* launch(void (*kernel)(Parameter...), unsigned grid, Rest... rest) {
  return launch(kernel, std::index_sequence_for<Parameter...>(), grid, rest...);
}

}  // namespace host

inline void __syncthreads() { host::wait(host::kAtBarrier); }
inline void __syncwarp(unsigned mask = ~0u, int line = __builtin_LINE()) { host::meet(mask, 0, line); }

inline unsigned __ballot_sync(unsigned mask, bool condition, int line = __builtin_LINE()) {
  return host::meet(mask, condition, line).votes;
}

template <class T>
T __shfl_sync(unsigned mask, T value, unsigned lane, int line = __builtin_LINE()) {
  return same_bits<T>(host::meet(mask, same_bits<unsigned>(value), line).offers[lane % host::kWarp]);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, unsigned flip, int line = __builtin_LINE()) {
  return __shfl_sync(mask, value, threadIdx.x ^ flip, line);
}

#define HOST_LAUNCHER(kernel)                                                                                          \
  extern "C" [[gnu::visibility("default")]] const char* launch_##kernel(                                               \
      unsigned grid, unsigned block, unsigned shared_bytes, unsigned count, void** arguments, const unsigned* sizes) { \
    return host::launch(kernel, grid, block, shared_bytes, count, arguments, sizes);                                   \
  }

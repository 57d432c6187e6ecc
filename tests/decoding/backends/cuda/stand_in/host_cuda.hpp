// Just enough of CUDA to run the product's kernels on the host. The threads of a block that has barriers are
// fibers, which take turns between those. Blocks and threads run in scrambled orders, as they may on a device.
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
#define __forceinline__ inline
#define __launch_bounds__(...)

static struct {
  unsigned x;
} blockIdx, blockDim, threadIdx;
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
inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return same_bits<float>(value); }
inline float __fsqrt_rn(float value) { return __builtin_sqrtf(value); }
inline float fminf(float a, float b) { return a < b ? a : b; }
inline int __popc(unsigned value) { return __builtin_popcount(value); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned __funnelshift_r(unsigned low, unsigned high, int shift) { return low >> shift | high << (32 - shift); }
inline unsigned __brev(unsigned value) {
  unsigned reversed = 0;
  for (int bit = 0; bit < 32; bit++) reversed = reversed << 1 | (value >> bit & 1);
  return reversed;
}
template <class T>
T atomicAdd(T* place, T value) {
  return std::exchange(*place, *place + value);
}
template <class T>
T atomicMin(T* place, T value) {
  return std::exchange(*place, value < *place ? value : *place);
}

namespace host {

constexpr size_t kStack = 64 << 10;
constexpr unsigned kMostThreads = 1024;
using Place = void* [5];
struct Fiber {
  Place place;
  bool exists;
  bool done;
};
static Place scheduler;
static Fiber* running = nullptr;
static void (*thread_body)();
static void (*launched_kernel)();
static void** launched_arguments;
static Fiber fibers[kMostThreads];
static char* const stacks = new char[kStack * kMostThreads];

inline void become(unsigned thread) {
  threadIdx.x = thread;
  now_running(blockIdx.x * blockDim.x + thread);
}

// swapcontext would make a system call each time, and have the address sanitizer clear a whole stack.
[[gnu::noinline, gnu::no_sanitize_address]] static void jump(Place to) { __builtin_longjmp(to, 1); }
[[gnu::noinline, gnu::no_sanitize_address]] static void hand_over(Place from, Place to, ucontext_t* start = nullptr) {
  if (__builtin_setjmp(from)) return;
  if (start) setcontext(start);
  jump(to);
}

inline void run_fiber() {
  for (;;) {
    thread_body();
    running->done = true;
    hand_over(running->place, scheduler);
  }
}

// Runs a thread up to its next barrier, and returns whether it has ended instead.
inline bool resume(unsigned thread) {
  static ucontext_t start;
  running = &fibers[thread];
  running->done = false;
  const bool is_new = !std::exchange(running->exists, true);
  if (is_new) {
    getcontext(&start);
    start.uc_stack = {stacks + thread * kStack, 0, kStack};
    makecontext(&start, run_fiber, 0);
  }
  become(thread);
  hand_over(scheduler, running->place, is_new ? &start : nullptr);
  return std::exchange(running, nullptr)->done;
}

// Returns false if some threads end while others wait at a barrier.
inline bool run_block() {
  const unsigned first = blockIdx.x % 2 ? 0 : blockDim.x - 1;
  if (resume(first)) {  // there is no barrier, so the others need no fibers
    for (unsigned i = 0; i < blockDim.x; i++) {
      become(i ^ 5);
      if (threadIdx.x != first) thread_body();
    }
    return true;
  }
  for (unsigned turn = 0;; turn++) {
    unsigned done = 0;
    for (unsigned i = 0; i < blockDim.x; i++) {
      const unsigned thread = (turn + blockIdx.x) % 3 ? i : blockDim.x - 1 - i;
      if (turn > 0 || thread != first) done += resume(thread);
    }
    if (done) return done == blockDim.x;
  }
}

template <class... Parameter, size_t... I>
const char* launch(void (*kernel)(Parameter...), std::index_sequence<I...>, unsigned grid, unsigned block,
                   unsigned shared_bytes, unsigned count, void** arguments, const unsigned* sizes) {
  if (count != sizeof...(I) || ((sizes[I] != sizeof(Parameter)) || ...)) return "the arguments do not fit the kernel";
  launched_kernel = reinterpret_cast<void (*)()>(kernel);
  launched_arguments = arguments;
  thread_body = [] {
    reinterpret_cast<void (*)(Parameter...)>(launched_kernel)(*static_cast<Parameter*>(launched_arguments[I])...);
  };
  blockDim.x = block;
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
  ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_memory) + shared_bytes, sizeof shared_memory - shared_bytes);
  for (blockIdx.x = grid; blockIdx.x-- > 0;) {
    std::memset(shared_memory, 0x5A, shared_bytes);
    if (!run_block()) return "not all threads reach a barrier";
  }
  return nullptr;
}

template <class... Parameter, class... Rest>
const char* launch(void (*kernel)(Parameter...), unsigned grid, Rest... rest) {
  return launch(kernel, std::index_sequence_for<Parameter...>(), grid, rest...);
}

}  // namespace host

inline void __syncthreads() {
  if (!host::running) std::abort();
  host::hand_over(host::running->place, host::scheduler);
}

#define HOST_LAUNCHER(kernel)                                                                                  \
  extern "C" const char* launch_##kernel(unsigned grid, unsigned block, unsigned shared_bytes, unsigned count, \
                                         void** arguments, const unsigned* sizes) {                            \
    return host::launch(kernel, grid, block, shared_bytes, count, arguments, sizes);                           \
  }

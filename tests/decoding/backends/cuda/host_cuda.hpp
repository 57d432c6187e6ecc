// Just enough of CUDA to run the product's kernels on the host. The threads of a block that uses shared memory are
// fibers, which take turns between barriers. Blocks and threads run in scrambled orders, as they may on a device.
#include <ucontext.h>

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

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
#define __launch_bounds__(threads)

static struct {
  unsigned x;
} blockIdx, blockDim, threadIdx;
int shared_memory[228 << 8];

template <class To, class From>
To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}
inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return same_bits<float>(value); }
inline float __fsqrt_rn(float value) { return std::sqrt(value); }
inline int __popc(unsigned value) { return __builtin_popcount(value); }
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
  return std::exchange(*place, std::min(*place, value));
}

namespace host {

constexpr size_t kStack = 32 << 10;
struct Fiber {
  ucontext_t context;
  bool done;
};
static ucontext_t scheduler;
static Fiber* running = nullptr;
static std::function<void()> thread_body;

// Returns false if some threads end while others wait at a barrier.
inline bool run_block_with_barriers() {
  std::vector<Fiber> fibers(blockDim.x);
  const std::unique_ptr<char[]> stacks(new char[kStack * blockDim.x]);
  for (unsigned i = 0; i < blockDim.x; i++) {
    getcontext(&fibers[i].context);
    fibers[i].context.uc_stack = {stacks.get() + i * kStack, 0, kStack};
    fibers[i].context.uc_link = &scheduler;
    makecontext(&fibers[i].context, [] { thread_body(), running->done = true; }, 0);
  }
  for (unsigned turn = blockIdx.x;; turn++) {
    unsigned done = 0;
    for (unsigned i = 0; i < blockDim.x; i++) {
      threadIdx.x = turn % 3 ? i : blockDim.x - 1 - i;
      running = &fibers[threadIdx.x];
      swapcontext(&scheduler, &running->context);
      done += running->done;
    }
    running = nullptr;
    if (done) return done == blockDim.x;
  }
}

template <class... Parameter, size_t... I>
const char* launch(void (*kernel)(Parameter...), std::index_sequence<I...>, unsigned grid, unsigned block,
                   unsigned shared_bytes, unsigned count, void** arguments, const unsigned* sizes) {
  if (count != sizeof...(I) || ((sizes[I] != sizeof(Parameter)) || ...)) return "the arguments do not fit the kernel";
  thread_body = [=] { kernel(*static_cast<Parameter*>(arguments[I])...); };
  blockDim.x = block;
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
  ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_memory) + shared_bytes, sizeof shared_memory - shared_bytes);
  for (blockIdx.x = grid; blockIdx.x-- > 0;) {
    if (shared_bytes) {
      std::memset(shared_memory, 0x5A, shared_bytes);
      if (!run_block_with_barriers()) return "not all threads reach a barrier";
    } else {
      for (unsigned i = 0; i < block; i++) threadIdx.x = i ^ 5, thread_body();
    }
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
  swapcontext(&host::running->context, &host::scheduler);
}

#define HOST_LAUNCHER(kernel)                                                                                  \
  extern "C" const char* launch_##kernel(unsigned grid, unsigned block, unsigned shared_bytes, unsigned count, \
                                         void** arguments, const unsigned* sizes) {                            \
    return host::launch(kernel, grid, block, shared_bytes, count, arguments, sizes);                           \
  }

// Logs the kernels' accesses to global memory. These are the hooks that -fsanitize=thread calls for each of them.
#include <algorithm>
#include <cstdint>
#include <vector>

struct Span {
  uint64_t start;
  uint64_t stop;
};

struct Access {
  uint64_t site;
  uint64_t address;
  uint32_t thread;
  uint32_t size;
};

static std::vector<Span> watched;
static std::vector<Access> logged;
static uint32_t running_thread;

static void note(const void* site, uint64_t address, uint32_t size) {
  for (const Span& span : watched) {
    if (span.start <= address && address < span.stop) {
      logged.push_back({reinterpret_cast<uint64_t>(site), address, running_thread, size});
      return;
    }
  }
}

extern "C" {

[[gnu::visibility("default")]] void watch(const Span* spans, int count) {
  watched.assign(spans, spans + count);
  logged.clear();
}

[[gnu::visibility("default")]] int accesses(Access* copy) {
  if (copy) std::copy(logged.begin(), logged.end(), copy);
  return logged.size();
}

void now_running(uint32_t thread) { running_thread = thread; }

#define HOOKS(size)                                                                              \
  void __tsan_read##size(uint64_t address) { note(__builtin_return_address(0), address, size); } \
  void __tsan_write##size(uint64_t address) { note(__builtin_return_address(0), address, size); }
HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

void __tsan_read_range(uint64_t address, uint64_t size) { note(__builtin_return_address(0), address, size); }
void __tsan_write_range(uint64_t address, uint64_t size) { note(__builtin_return_address(0), address, size); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}

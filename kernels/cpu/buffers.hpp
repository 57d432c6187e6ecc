#pragma once

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace gpudec {

constexpr size_t kMebibyte = 1024 * 1024;

// Zeroed memory, aligned for any vector. It is untyped so that no library template is compiled for vector types.
class AlignedBuffer {
 public:
  AlignedBuffer() = default;
  explicit AlignedBuffer(size_t bytes) : memory_(std::calloc(bytes + kAlignment, 1), std::free) {
    if (!memory_) throw std::bad_alloc();
    void* start = memory_.get();
    size_t space = bytes + kAlignment;
    data_ = std::align(kAlignment, bytes, start, space);
#ifdef MADV_HUGEPAGE  // a large trellis would otherwise miss the TLB on every few rows
    constexpr size_t kHugePage = 2 * kMebibyte;
    if (std::align(kHugePage, kHugePage, start, space)) madvise(start, space / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
  }
  void* data() const { return data_; }

 private:
  static constexpr size_t kAlignment = 64;

  std::unique_ptr<void, void (*)(void*)> memory_{nullptr, std::free};
  void* data_ = nullptr;
};

// A growing array of plain values. Unlike std::vector it grows in place, so a long list is never held twice.
template <class T>
class Arena {
 public:
  Arena() = default;
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() { std::free(data_); }

  T& operator[](size_t index) const { return data_[index]; }
  size_t size() const { return size_; }
  size_t bytes() const { return size_ * sizeof(T); }
  void pop() { size_--; }

  T& push() {
    if (size_ == capacity_) reserve(2 * capacity_ + 256);
    return data_[size_++];
  }

  void clear() {
    size_ = 0;
    if (capacity_ * sizeof(T) > kKeptBytes) reserve(256);
  }

 private:
  static constexpr size_t kKeptBytes = 4 * kMebibyte;

  void reserve(size_t capacity) {
    void* moved = std::realloc(data_, capacity * sizeof(T));
    if (!moved) throw std::bad_alloc();
    data_ = static_cast<T*>(moved);
    capacity_ = capacity;
  }

  T* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace gpudec

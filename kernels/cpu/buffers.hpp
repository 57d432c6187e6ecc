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

// A growing array of plain values. Unlike std::vector it zeroes nothing, and it grows in place.
template <class T>
class Scratch {
 public:
  Scratch() = default;
  Scratch(Scratch&& other) noexcept { swap(other); }
  ~Scratch() { std::free(data_); }

  T* data() const { return data_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  size_t size() const { return size_; }
  void clear() { size_ = 0; }
  void push(const T& value) { push_if(true, value); }

  // With no branch on the condition.
  void push_if(bool condition, const T& value) {
    space_for(size_ + 1)[size_] = value;
    size_ += condition;
  }

  // Returns the new values, which are not set.
  T* extend(size_t count) {
    resize(size_ + count);
    return end() - count;
  }

  void resize(size_t size) {
    space_for(size);
    size_ = size;
  }

  void swap(Scratch& other) {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* space_for(size_t count) {
    if (count > capacity_) reserve(count + count / 2);
    return data_;
  }

  // Gives the memory back, if there is much of it.
  void release() {
    size_ = 0;
    if (capacity_ * sizeof(T) > kKeptBytes) reserve(1);
  }

 private:
  static constexpr size_t kKeptBytes = 4 * kMebibyte;  // a judgement: small beside a list's 128 MiB

  __attribute__((noinline)) void reserve(size_t capacity) {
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

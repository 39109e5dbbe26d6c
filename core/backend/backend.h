// What an algorithm needs of a processor: memory, copies, and a way to run a Program.

#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "base/check.h"
#include "core/backend/program.h"

namespace stdgmrf {

// Serves one job, from one thread at a time, and must outlive its buffers and compiled programs.
// Calls take effect in order but may return first; Download waits.
//
// Errors are sticky, as on a CUDA stream: after the first, allocations are null, nothing runs and
// downloads are zero. So algorithms check status() where they read results, not after every call.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string name() const = 0;
  virtual absl::Status status() const = 0;

  // Zeroed memory, aligned to a cell.
  virtual void* Allocate(size_t bytes) = 0;
  virtual void Free(void* memory) = 0;
  virtual void Zero(void* memory, size_t bytes) = 0;
  virtual void Copy(const void* from, void* to, size_t bytes) = 0;
  // `from` may be reused as soon as this returns.
  virtual void Upload(const void* from, void* to, size_t bytes) = 0;
  virtual void Download(const void* from, void* to, size_t bytes) = 0;
  // So that many downloads share one wait. `to` must last, unread, until FinishDownloads.
  virtual void StartDownload(const void* from, void* to, size_t bytes) {
    Download(from, to, bytes);
  }
  virtual void FinishDownloads() {}

  virtual void Run(const Program& program) = 0;
  // Prepares a program that will run many times.
  virtual std::function<void()> Compile(const Program& program) {
    return [this, program] { Run(program); };
  }

  // Runs jobs that share nothing, and returns when all have ended. They may run at once, each on a
  // thread and a back end of its own, which keeps more cores busy than one small job can.
  virtual void RunApart(int count, const std::function<void(int job, Backend&)>& job) {
    for (int index = 0; index < count; ++index) job(index, *this);
  }

  // How many copies of a scratch field a pass over `steps` steps needs.
  virtual int ScratchSlots(int steps) const = 0;
  // About how many rows it takes to keep it busy.
  virtual int RowsAtOnce() const { return 1; }
  // How many iterations to queue before looking at their outcome.
  virtual int IterationsPerCheck() const { return 1; }
};

// An array in a back end's memory. The host must not dereference data().
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Backend& backend, size_t size)
      : data_(static_cast<T*>(size > 0 ? backend.Allocate(size * sizeof(T)) : nullptr),
              Release{&backend}),
        size_(size) {}
  Buffer(Backend& backend, const std::vector<T>& values) : Buffer(backend, values.size()) {
    Upload(values);
  }

  T* data() const { return data_.get(); }
  size_t size() const { return size_; }

  void Upload(std::span<const T> values) {
    STDGMRF_CHECK(values.size() == size_);
    if (size_ > 0) backend().Upload(values.data(), data(), bytes());
  }
  std::vector<T> Download() const {
    std::vector<T> values(size_);
    if (size_ > 0) backend().Download(data(), values.data(), bytes());
    return values;
  }
  void CopyFrom(const Buffer& other) {
    STDGMRF_CHECK(other.size_ == size_);
    if (size_ > 0) backend().Copy(other.data(), data(), bytes());
  }
  void Zero() {
    if (size_ > 0) backend().Zero(data(), bytes());
  }

 private:
  struct Release {
    Backend* backend;
    void operator()(T* memory) const { backend->Free(memory); }
  };

  Backend& backend() const { return *data_.get_deleter().backend; }
  size_t bytes() const { return size_ * sizeof(T); }

  std::unique_ptr<T, Release> data_;
  size_t size_ = 0;
};

// A buffer of equal slices. With a single slice, every step sees that one.
template <class T>
class Table : public Buffer<T> {
 public:
  Table() = default;
  Table(Backend& backend, int slices, int64_t width)
      : Buffer<T>(backend, slices * width), stride_(slices > 1 ? width : 0) {}
  Table(Backend& backend, int slices, const std::vector<T>& values)
      : Table(backend, slices, std::ssize(values) / slices) {
    this->Upload(values);
  }

  Slices<T> view() const { return {this->data(), stride_}; }
  Slices<const T> const_view() const { return {this->data(), stride_}; }

 private:
  int64_t stride_ = 0;
};

// The owner of a Field.
class FieldBuffer : public Table<float> {
 public:
  FieldBuffer() = default;
  FieldBuffer(Backend& backend, int steps, int rows, int strands = 1)
      : Table(backend, steps, int64_t{rows} * kLanes), strands_(strands) {}

  Field field() const { return {view(), /*scratch=*/false, strands_}; }

 private:
  int strands_ = 1;
};

}  // namespace stdgmrf

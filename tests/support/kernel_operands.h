// Seeded operands for one call of a kernel, in a back end's memory. Two back ends that ask for the
// same operands get the same values.
//
// Outputs start as NaN, and every array lies between two margins of NaN. So a cell that a kernel
// skips, or a neighbour that it reads or overwrites, shows in the contents afterwards.

#pragma once

#include <array>
#include <functional>
#include <limits>
#include <memory>
#include <random>
#include <vector>

#include "core/backend/backend.h"

namespace stdgmrf {

class KernelOperands {
 public:
  KernelOperands(Backend& backend, int steps, int rows, int strands)
      : backend_(backend), steps_(steps), rows_(rows), strands_(strands) {}

  int steps() const { return steps_; }
  int rows() const { return rows_; }
  int strands() const { return strands_; }
  int Below(int end) { return static_cast<int>(random_() % end); }
  float Between(float low, float high) {
    return std::uniform_real_distribution(low, high)(random_);
  }

  // `numbers` lists the numbers in one element.
  template <class T, class Numbers>
  T* Place(std::vector<T> values, T margin, Numbers numbers) {
    values.insert(values.begin(), kLanes, margin);
    values.insert(values.end(), kLanes, margin);
    const auto buffer = std::make_shared<Buffer<T>>(backend_, values);
    readers_.emplace_back([buffer, numbers] {
      std::vector<double> all;
      for (const T& element : buffer->Download()) {
        for (const double number : numbers(element)) all.push_back(number);
      }
      return all;
    });
    return buffer->data() + kLanes;
  }
  template <class T>
  T* Place(const std::vector<T>& values) {
    return Place(values, std::numeric_limits<T>::quiet_NaN(),
                 [](T value) { return std::array{static_cast<double>(value)}; });
  }

  template <class T = float>
  T* Input(int64_t count, float low = -1, float high = 1) {
    std::vector<T> values(count);
    for (T& value : values) value = Between(low, high);
    return Place(values);
  }
  template <class T = float>
  T* Output(int64_t count) {
    return Place(std::vector<T>(count, std::numeric_limits<T>::quiet_NaN()));
  }
  const int* Indices(int count, int end) {
    std::vector<int> values(count);
    for (int& value : values) value = Below(end);
    return Place(values);
  }

  // These have a slice for each step, with room for each strand.
  Slices<float> InputTable(int64_t width, float low = -1, float high = 1) {
    return {Input(steps_ * width * strands_, low, high), width * strands_};
  }
  Slices<const float> ConstantTable(int64_t width) {
    return {InputTable(width).data, width * strands_};
  }
  Slices<float> OutputTable(int64_t width) {
    return {Output(steps_ * width * strands_), width * strands_};
  }
  Field InputField() { return {InputTable(int64_t{rows_} * kLanes / strands_), false, strands_}; }
  Field OutputField() { return {OutputTable(int64_t{rows_} * kLanes / strands_), false, strands_}; }

  // Each row starts with its diagonal. Some have nothing else, and the last is long.
  PatternView RaggedPattern() {
    std::vector<int> row_begin = {0};
    std::vector<int> cell_offset;
    for (int row = 0; row < rows_; ++row) {
      cell_offset.push_back(row * kLanes);
      for (int left = row + 1 == rows_ ? 2 * kLanes + 3 : Below(7); left > 0; --left)
        cell_offset.push_back(Below(rows_) * kLanes);
      row_begin.push_back(static_cast<int>(cell_offset.size()));
    }
    return {Place(row_begin), Place(cell_offset), rows_, row_begin.back()};
  }

  // Of every array, with its margins, in the order in which they were made.
  std::vector<std::vector<double>> Contents() const {
    std::vector<std::vector<double>> arrays;
    arrays.reserve(readers_.size());
    for (const auto& read : readers_) arrays.push_back(read());
    return arrays;
  }

 private:
  Backend& backend_;
  int steps_;
  int rows_;
  int strands_;
  std::mt19937 random_{1};
  std::vector<std::function<std::vector<double>()>> readers_;
};

}  // namespace stdgmrf

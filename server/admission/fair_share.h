// Shares a bounded resource, such as places or bytes, among the models that ask for it.
//
// One that has some already gets more only while it holds at most seven times what stays free. So a
// model that is alone can have seven eighths, and some is always left for the next. This is the
// dynamic threshold of Choudhury and Hahne (1998), by which switches share their buffers.

#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <unordered_map>

namespace stdgmrf {

enum class Priority { kQuery, kBackground };

// Whom work is done for. A model's training counts apart from its queries.
using Owner = size_t;
inline Owner OwnerOf(std::string_view model_name, Priority priority = Priority::kQuery) {
  return std::hash<std::string_view>()(model_name) + static_cast<size_t>(priority);
}

// For one thread at a time.
class FairShare {
 public:
  explicit FairShare(int64_t capacity) : capacity_(capacity) {}
  // One owner can have `most`. A seventh more is there for the others.
  static FairShare AllowingOne(int64_t most) {
    return FairShare(most + (most + kRatio - 1) / kRatio);
  }

  int64_t capacity() const { return capacity_; }
  int64_t total() const { return total_; }
  int64_t HeldBy(Owner owner) const { return held_.contains(owner) ? held_.at(owner) : 0; }

  bool Admits(Owner owner, int64_t amount) const {
    const int64_t free = capacity_ - total_ - amount;
    const int64_t held = HeldBy(owner);
    return free >= 0 && (held == 0 || (held + amount + kRatio - 1) / kRatio <= free);
  }

  // A negative amount is given back.
  void Add(Owner owner, int64_t amount) {
    total_ += amount;
    if ((held_[owner] += amount) == 0) held_.erase(owner);
  }

 private:
  static constexpr int64_t kRatio = 7;

  int64_t capacity_;
  int64_t total_ = 0;
  std::unordered_map<Owner, int64_t> held_;
};

}  // namespace stdgmrf

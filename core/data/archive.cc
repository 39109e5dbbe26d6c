#include "core/data/archive.h"

#include <algorithm>

namespace stdgmrf {

Archive::Archive(const NamedArrays* loaded, int nodes) : loaded_(loaded), nodes_(nodes) {
  if (!loading()) return;
  for (const auto& [name, array] : *loaded) numbers_left_ += array.size();
}

bool Archive::HasGroup(std::string_view name) const {
  const std::string prefix = Path(name) + '.';
  const auto next = loaded_->lower_bound(prefix);
  return next != loaded_->end() && next->first.starts_with(prefix);
}

void Archive::Text(std::string_view name, std::string& text) {
  std::vector<unsigned char> bytes(text.begin(), text.end());
  Numbers(name, bytes);
  text.assign(bytes.begin(), bytes.end());
}

size_t Archive::Count(std::string_view name, size_t count) {
  const std::string key = std::string(name) + ".count";
  if (loading() && !loaded_->contains(Path(key))) return 0;
  // Each row takes a number, so a count cannot ask for much more memory than the arrays have.
  Number(key, count, {0, static_cast<double>(numbers_left_)});
  return sound_ ? count : 0;
}

std::span<const double> Archive::Take(std::string_view name, size_t count, Bounds bounds) {
  if (count == 0) return {};
  const auto array = loaded_->find(Path(name));
  Require(array != loaded_->end() && taken_[array->first] + count <= array->second.size());
  if (!sound_) return {};
  size_t& taken = taken_[array->first];
  const auto numbers = std::span(array->second).subspan(taken, count);
  taken += count;
  numbers_left_ -= count;
  Require(std::ranges::all_of(
      numbers, [&](double number) { return number >= bounds.low && number <= bounds.high; }));
  return sound_ ? numbers : std::span<const double>();
}

bool Archive::IsSoundAndSpent() const { return sound_ && numbers_left_ == 0; }

}  // namespace stdgmrf

#include "server/serving/kept_series.h"

#include <algorithm>
#include <utility>

namespace stdgmrf {

int64_t SeriesTile::bytes() const {
  int64_t sum = int64_t{sizeof(SeriesTile)} + std::ssize(question);
  for (const std::string& part : parts) sum += std::ssize(part);
  return sum;
}

SharedSeriesTile KeptSeries::Find(const std::string& question, StepSpan needed) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find_if(kept_, [&](const SharedSeriesTile& tile) {
    return tile->basis.tile.Contains(needed) && tile->question == question;
  });
  if (found == kept_.end()) return nullptr;
  kept_.splice(kept_.begin(), kept_, found);
  return kept_.front();
}

void KeptSeries::Keep(SharedSeriesTile tile) {
  DropIf([&](const SeriesTile& series_tile) {
    return tile->basis.tile.Contains(series_tile.basis.tile) &&
           series_tile.question == tile->question;
  });
  const std::lock_guard lock(mutex_);
  bytes_ += tile->bytes();
  kept_.push_front(std::move(tile));
  for (; bytes_ > kMostBytes; kept_.pop_back()) bytes_ -= kept_.back()->bytes();
}

void KeptSeries::DropIf(absl::FunctionRef<bool(const SeriesTile&)> is_useless) {
  const std::lock_guard lock(mutex_);
  std::erase_if(kept_, [&](const SharedSeriesTile& tile) {
    const bool useless = is_useless(*tile);
    if (useless) bytes_ -= tile->bytes();
    return useless;
  });
}

int64_t KeptSeries::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

}  // namespace stdgmrf

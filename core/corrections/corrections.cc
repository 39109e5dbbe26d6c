#include "core/corrections/corrections.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/status_macros.h"
#include "core/corrections/experts/gap_experts.h"
#include "core/corrections/forecast/forecast.h"
#include "core/corrections/limits/only_limits.h"
#include "core/corrections/live_edge/live_edge.h"
#include "core/corrections/outliers/outliers.h"
#include "core/corrections/places/kriging_blend.h"
#include "core/corrections/volatility/volatility.h"

namespace stdgmrf {
namespace {

struct CorrectionKind {
  template <class Kind>
  static constexpr CorrectionKind Of() {
    return {Kind::kName, [](const Correction* from) -> std::shared_ptr<Correction> {
              return from != nullptr ? std::make_shared<Kind>(static_cast<const Kind&>(*from))
                                     : std::make_shared<Kind>();
            }};
  }

  std::string_view name;
  std::shared_ptr<Correction> (*make)(const Correction* from);  // A copy, or else a new one.
};

// In the order in which they act.
constexpr std::array kKinds = {CorrectionKind::Of<Volatility>(), CorrectionKind::Of<GapExperts>(),
                               CorrectionKind::Of<LiveEdge>(),   CorrectionKind::Of<Forecast>(),
                               CorrectionKind::Of<OnlyLimits>(), CorrectionKind::Of<KrigingBlend>(),
                               CorrectionKind::Of<Outliers>()};

}  // namespace

std::vector<std::string_view> Corrections::Names() {
  std::vector<std::string_view> names(kKinds.size());
  std::ranges::transform(kKinds, names.begin(), &CorrectionKind::name);
  return names;
}

absl::Status Corrections::Fit(TrainingRecord record, Estimates& estimates) {
  entries_.clear();
  size_t applied = 0;
  record.estimates = [&]() -> Estimates& {
    while (applied < entries_.size())
      entries_[applied++].correction->Apply(record.model, estimates);
    return estimates;
  };
  for (size_t kind = 0; kind < kKinds.size(); ++kind) {
    if (!record.model.options().Uses(kKinds[kind].name)) continue;
    const std::shared_ptr<Correction> correction = kKinds[kind].make(nullptr);
    RETURN_IF_ERROR(correction->Fit(record));
    entries_.push_back({kind, correction});
  }
  return absl::OkStatus();
}

void Corrections::Apply(const SolvedModel& model, Estimates& estimates) const {
  for (const auto& [kind, correction] : entries_) {
    if (model.options().Uses(kKinds[kind].name)) correction->Apply(model, estimates);
  }
}

void Corrections::Transfer(Archive& archive) {
  for (size_t kind = 0; archive.loading() && kind < kKinds.size(); ++kind) {
    if (archive.HasGroup(kKinds[kind].name)) entries_.push_back({kind, nullptr});
  }
  for (Entry& entry : entries_) {
    const std::shared_ptr<Correction> copy = kKinds[entry.kind].make(entry.correction.get());
    archive.Group(kKinds[entry.kind].name, [&] { copy->Transfer(archive); });
    entry.correction = copy;
  }
}

void Corrections::AddNodes(int count) {
  if (count == 0) return;
  for (Entry& entry : entries_) {
    const std::shared_ptr<Correction> copy = kKinds[entry.kind].make(entry.correction.get());
    copy->AddNodes(count);
    entry.correction = copy;
  }
}

int Corrections::lookback() const {
  int steps = 0;
  for (const Entry& entry : entries_) steps = std::max(steps, entry.correction->lookback());
  return steps;
}

}  // namespace stdgmrf

#include "client/commands/quantity_flags.h"

#include <algorithm>
#include <cmath>

#include "absl/functional/function_ref.h"
#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/input/table/cell_text.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

v1::Quantity& NamedOrAdded(const std::string& name, v1::Model& model) {
  auto& all = *model.mutable_quantities();
  const auto found = std::ranges::find(all, name, &v1::Quantity::name);
  if (found != all.end()) return *found;
  v1::Quantity& added = *all.Add();
  added.set_name(name);
  return added;
}

bool ParseFinite(absl::string_view text, double& number) {
  return absl::SimpleAtod(text, &number) && std::isfinite(number);
}

bool SetRange(const std::string& text, v1::Quantity& quantity) {
  const std::vector<absl::string_view> ends = absl::StrSplit(text, ',');
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  if (ends.size() != 2 || (!ends[0].empty() && !ParseFinite(ends[0], low)) ||
      (!ends[1].empty() && !ParseFinite(ends[1], high)) || low >= high)
    return false;
  ends[0].empty() ? quantity.clear_low() : quantity.set_low(low);
  ends[1].empty() ? quantity.clear_high() : quantity.set_high(high);
  return true;
}

bool SetPeriod(const std::string& text, v1::Quantity& quantity) {
  double period = 0;
  if (!ParseFinite(text, period) || period <= 0) return false;
  quantity.set_circular_period(period);
  return true;
}

bool SetUnit(const std::string& text, v1::Quantity& quantity) {
  quantity.set_unit(text);
  return true;
}

bool SetTransform(const std::string& text, v1::Quantity& quantity) {
  v1::Transform transform = {};
  if (!v1::Transform_Parse("TRANSFORM_" + absl::AsciiStrToUpper(text), &transform)) return false;
  quantity.set_transform(transform);
  return transform != v1::TRANSFORM_UNSPECIFIED;
}

bool SetKind(const std::string& text, v1::Quantity& quantity) {
  v1::ReadingKind kind = {};
  if (!v1::ReadingKind_Parse("READING_KIND_" + absl::AsciiStrToUpper(text), &kind)) return false;
  quantity.set_kind(kind);
  if (kind != v1::READING_KIND_HELD) quantity.clear_hold_time();
  return kind != v1::READING_KIND_UNSPECIFIED;
}

bool SetHoldTime(const std::string& text, v1::Quantity& quantity) {
  const absl::StatusOr<absl::Duration> time = ParseWrittenDuration(text);
  if (time.ok()) *quantity.mutable_hold_time() = MessageOf(*time);
  return time.ok();
}

absl::Status Apply(const char* flag, const std::vector<std::string>& values, const char* rule,
                   absl::FunctionRef<bool(const std::string&, v1::Quantity&)> set,
                   v1::Model& model) {
  for (const std::string& value : values) {
    const size_t equals = value.rfind('=');
    const bool named = equals != std::string::npos;
    if (equals != 0 &&
        set(named ? value.substr(equals + 1) : value,
            named ? NamedOrAdded(value.substr(0, equals), model) : *model.mutable_quantities(0)))
      continue;
    return absl::InvalidArgumentError(absl::StrCat(flag, " is ", Excerpt(value), "; it must be ",
                                                   rule,
                                                   ", after NAME= for any quantity but the first"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ApplyQuantityFlags(const QuantityFlags& flags, v1::Model& model) {
  for (const std::string& name : flags.names) NamedOrAdded(name, model);
  if (model.quantities().empty()) NamedOrAdded(kDefaultQuantityName, model);
  RETURN_IF_ERROR(Apply("--range", flags.ranges,
                        "LOW,HIGH with the lower first, such as 0,100 or 0,", SetRange, model));
  RETURN_IF_ERROR(
      Apply("--circular", flags.periods, "a whole turn, such as 360", SetPeriod, model));
  RETURN_IF_ERROR(Apply("--unit", flags.units, "text", SetUnit, model));
  RETURN_IF_ERROR(Apply("--kind", flags.kinds, "level, total, counter or held", SetKind, model));
  RETURN_IF_ERROR(Apply("--hold-for", flags.hold_times, "a time such as 24h", SetHoldTime, model));
  return Apply("--transform", flags.transforms, "auto, none, sqrt or log", SetTransform, model);
}

}  // namespace stdgmrf

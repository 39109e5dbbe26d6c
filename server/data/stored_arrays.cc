#include "server/data/stored_arrays.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

bool FitsAFloat(double number) {
  return std::abs(number) <= std::numeric_limits<float>::max() &&
         static_cast<float>(number) == number;
}

// `index` is ignored unless the field is repeated.
double NumberIn(const Message& message, const FieldDescriptor* field, int index) {
  const auto& reflection = *message.GetReflection();
  const auto get = [&](auto single, auto repeated) {
    return static_cast<double>(field->is_repeated() ? (reflection.*repeated)(message, field, index)
                                                    : (reflection.*single)(message, field));
  };
  using google::protobuf::Reflection;
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_BOOL:
      return get(&Reflection::GetBool, &Reflection::GetRepeatedBool);
    case FieldDescriptor::CPPTYPE_INT32:
      return get(&Reflection::GetInt32, &Reflection::GetRepeatedInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return get(&Reflection::GetFloat, &Reflection::GetRepeatedFloat);
    default:
      return get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble);
  }
}

// Lays out a message as an Archive would lay out a type with the same fields.
void Flatten(const Message& message, const std::string& prefix, NamedArrays& arrays) {
  const auto& reflection = *message.GetReflection();
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    const std::string name = prefix + std::string(field->name());
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
      const std::string text = reflection.GetString(message, field);
      arrays[name + ".count"].push_back(static_cast<double>(text.size()));
      for (const char byte : text) arrays[name].push_back(static_cast<unsigned char>(byte));
      continue;
    }
    const int count = field->is_repeated() ? reflection.FieldSize(message, field) : 1;
    if (field->is_repeated()) arrays[name + ".count"].push_back(count);
    for (int index = 0; index < count; ++index) {
      if (field->cpp_type() != FieldDescriptor::CPPTYPE_MESSAGE) {
        arrays[name].push_back(NumberIn(message, field, index));
      } else {
        Flatten(field->is_repeated() ? reflection.GetRepeatedMessage(message, field, index)
                                     : reflection.GetMessage(message, field),
                name + '.', arrays);
      }
    }
  }
}

// The first of the `renames` whose old name starts an array's name applies.
NamedArrays FlattenAndRename(
    const Message& message,
    std::initializer_list<std::pair<std::string_view, std::string_view>> renames) {
  NamedArrays flat;
  Flatten(message, "", flat);
  NamedArrays renamed;
  for (auto& entry : flat) {
    std::string name = entry.first;
    const auto* rename = std::ranges::find_if(
        renames, [&](const auto& names) { return name.starts_with(names.first); });
    if (rename != renames.end()) name.replace(0, rename->first.size(), rename->second);
    renamed[name] = std::move(entry.second);
  }
  return renamed;
}

}  // namespace

void WriteArrays(const NamedArrays& arrays, storage::v1::StoredArrays& stored) {
  for (const auto& [name, numbers] : arrays) {
    if (numbers.empty()) continue;
    auto& array = *stored.add_arrays();
    array.set_name(name);
    if (std::ranges::all_of(numbers, FitsAFloat)) {
      for (const double number : numbers) array.add_floats(static_cast<float>(number));
    } else {
      array.mutable_doubles()->Add(numbers.begin(), numbers.end());
    }
  }
}

NamedArrays ReadArrays(const storage::v1::StoredArrays& stored) {
  NamedArrays arrays;
  for (const auto& array : stored.arrays()) {
    std::vector<double>& numbers = arrays[array.name()];
    numbers.insert(numbers.end(), array.doubles().begin(), array.doubles().end());
    numbers.insert(numbers.end(), array.floats().begin(), array.floats().end());
  }
  return arrays;
}

NamedArrays ReadArrays(const storage::v1::StoredCorrections& format_2) {
  return FlattenAndRename(format_2, {{"low", "screen.low"},
                                     {"high", "screen.high"},
                                     {"network_rules.", "screen.network_rules."},
                                     {"node_rules.", "screen.node_rules."},
                                     {"rest_rates.", "screen.rest_rates."},
                                     {"spike_residual", "screen.spike_residual"},
                                     {"volatility.", "volatility.baselines."},
                                     {"live.", "live_edge."},
                                     {"forecast.usual_mean.count", "forecast.usual.count"},
                                     {"forecast.usual_sd.count", "forecast.usual.count"},
                                     {"forecast.usual_", "forecast.usual."},
                                     {"variogram.", "places.variogram."},
                                     {"place_variogram.", "places.place_variogram."},
                                     {"line_prior.", "places.line_prior."},
                                     {"sites.", "places.sites."},
                                     {"drift_features.", "places.drift_features."}});
}

NamedArrays ReadArrays(const storage::v1::StoredHealth& format_2) {
  return FlattenAndRename(format_2, {{"episodes.shift_dead", "fault_spans.shift_holds"},
                                     {"episodes.", "fault_spans."}});
}

}  // namespace stdgmrf

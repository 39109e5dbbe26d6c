// Structured logs: a JSON object on each line of standard error, with a time, a level and an event.

#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>

#include "absl/strings/string_view.h"

namespace stdgmrf {

struct LogField {
  LogField(const char* name, absl::string_view text);
  LogField(const char* name, double number);
  LogField(const char* name, int64_t number);

  std::string json;
};

// "info", "warning" or "error".
void SetLogLevel(const std::string& level);

void LogInfo(const char* event, std::initializer_list<LogField> fields = {});
void LogWarning(const char* event, std::initializer_list<LogField> fields = {});
void LogError(const char* event, std::initializer_list<LogField> fields = {});

}  // namespace stdgmrf

#include "server/log/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <cmath>

#include "absl/strings/str_cat.h"
#include "base/json_text.h"

namespace stdgmrf {
namespace {

spdlog::logger& Logger() {
  static spdlog::logger logger = [] {
    spdlog::logger created("stdgmrf", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    created.set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                        spdlog::pattern_time_type::utc);
    return created;
  }();
  return logger;
}

void Log(spdlog::level::level_enum level, const char* event,
         std::initializer_list<LogField> fields) {
  std::string line = LogField("event", event).json;
  for (const LogField& field : fields) absl::StrAppend(&line, ",", field.json);
  Logger().log(level, spdlog::string_view_t(line));
}

}  // namespace

LogField::LogField(const char* name, absl::string_view text)
    : json(absl::StrCat("\"", name, "\":")) {
  AppendJsonText(text, json);
}
LogField::LogField(const char* name, double number)
    : json(absl::StrCat("\"", name, "\":", std::isfinite(number) ? absl::StrCat(number) : "null")) {
}
LogField::LogField(const char* name, int64_t number)
    : json(absl::StrCat("\"", name, "\":", number)) {}

void SetLogLevel(const std::string& level) { Logger().set_level(spdlog::level::from_str(level)); }

void LogInfo(const char* event, std::initializer_list<LogField> fields) {
  Log(spdlog::level::info, event, fields);
}
void LogWarning(const char* event, std::initializer_list<LogField> fields) {
  Log(spdlog::level::warn, event, fields);
}
void LogError(const char* event, std::initializer_list<LogField> fields) {
  Log(spdlog::level::err, event, fields);
}

}  // namespace stdgmrf

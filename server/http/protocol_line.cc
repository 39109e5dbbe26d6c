#include "server/http/protocol_line.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace stdgmrf {
namespace {

// Up to one of `ends` that is not escaped.
std::string TakeUntil(absl::string_view& rest, absl::string_view ends) {
  std::string text;
  for (; !rest.empty() && !absl::StrContains(ends, rest[0]); rest.remove_prefix(1)) {
    if (rest[0] == '\\' && rest.size() > 1 && absl::StrContains(", =\"\\", rest[1]))
      rest.remove_prefix(1);
    text.push_back(rest[0]);
  }
  return text;
}

}  // namespace

absl::StatusOr<ProtocolLine> ProtocolLine::Parse(absl::string_view rest) {
  const absl::Status malformed =
      absl::InvalidArgumentError("it is not of the form measurement,sensor=ID value=NUMBER TIME");
  ProtocolLine line;
  line.measurement = TakeUntil(rest, ", ");
  while (absl::ConsumePrefix(&rest, ",")) {
    const std::string key = TakeUntil(rest, "=, ");
    if (!absl::ConsumePrefix(&rest, "=")) return malformed;
    line.tags[key] = TakeUntil(rest, ", ");
  }
  rest = absl::StripLeadingAsciiWhitespace(rest);
  do {
    const std::string key = TakeUntil(rest, "=, ");
    if (!absl::ConsumePrefix(&rest, "=")) return malformed;
    const bool quoted = absl::ConsumePrefix(&rest, "\"");
    const std::string value = TakeUntil(rest, quoted ? "\"" : ", ");
    if (quoted && !absl::ConsumePrefix(&rest, "\"")) return malformed;
    line.fields[key] = {value, quoted};
  } while (absl::ConsumePrefix(&rest, ","));
  line.time = std::string(absl::StripAsciiWhitespace(rest));
  return line;
}

}  // namespace stdgmrf

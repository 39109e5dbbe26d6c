#include "client/commands/confirmation.h"

#include <unistd.h>

#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/input/time/times.h"

namespace stdgmrf {

absl::Status Confirm(const Invocation& invocation, const std::string& consequence) {
  std::cerr << consequence << '\n';
  if (invocation.yes || isatty(STDIN_FILENO) == 0 || isatty(STDERR_FILENO) == 0)
    return absl::OkStatus();
  std::cerr << "This cannot be undone. Go on? [y/N] " << std::flush;
  std::string answer;
  std::getline(std::cin, answer);
  answer = absl::AsciiStrToLower(absl::StripAsciiWhitespace(answer));
  if (answer == "y" || answer == "yes") return absl::OkStatus();
  return absl::FailedPreconditionError("nothing was changed");
}

std::string ReadingsText(const v1::AffectedReadings& readings) {
  if (readings.reading_count() == 0) return "no readings";
  if (readings.reading_count() == 1)
    return "1 reading, of " + FormatTimestamp(readings.first_time());
  return absl::StrCat(readings.reading_count(), " readings, from ",
                      FormatTimestamp(readings.first_time()), " to ",
                      FormatTimestamp(readings.last_time()));
}

}  // namespace stdgmrf

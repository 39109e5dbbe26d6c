// Takes the place of client/input/time/icalendar.cc in the kit, since libical needs ICU.

#include "client/input/time/icalendar.h"

namespace stdgmrf {

absl::StatusOr<std::set<absl::CivilDay>> DaysOfEvents(const std::string& name,
                                                      std::span<const std::string> /*lines*/) {
  return absl::UnimplementedError(name + ": the GPU kit reads no iCalendar; list the dates");
}

}  // namespace stdgmrf

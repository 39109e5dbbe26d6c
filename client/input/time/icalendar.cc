#include "client/input/time/icalendar.h"

#include <libical/ical.h>

#include <algorithm>
#include <memory>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

// These bound libical's recursion and its work.
constexpr int kDeepestComponent = 8;
constexpr int kMostRepeatingEvents = 1000;
constexpr int kMostEventDays = 100'000;

// Collects the days of one event after another.
class EventDays {
 public:
  absl::Status AddAll(icalcomponent* calendar) {
    for (icalcomponent* part = icalcomponent_get_first_component(calendar, ICAL_ANY_COMPONENT);
         part != nullptr; part = icalcomponent_get_next_component(calendar, ICAL_ANY_COMPONENT)) {
      if (icalcomponent_isa(part) == ICAL_VCALENDAR_COMPONENT) RETURN_IF_ERROR(AddAll(part));
      if (icalcomponent_isa(part) != ICAL_VEVENT_COMPONENT) continue;
      const char* const problem = Add(part);
      if (problem == nullptr) continue;
      const char* const summary = icalcomponent_get_summary(part);
      return absl::InvalidArgumentError(
          absl::StrCat("the event ", Excerpt(summary != nullptr ? summary : ""), " ", problem));
    }
    return absl::OkStatus();
  }

  const std::set<absl::CivilDay>& days() const { return days_; }

 private:
  // libical drops a property that it cannot read, and leaves a note. Most are of harmless text.
  static bool HasBadDate(icalcomponent* event) {
    for (icalproperty* note = icalcomponent_get_first_property(event, ICAL_XLICERROR_PROPERTY);
         note != nullptr; note = icalcomponent_get_next_property(event, ICAL_XLICERROR_PROPERTY)) {
      for (const char* name : {"DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE"}) {
        if (absl::StrContains(icalproperty_get_xlicerror(note), name)) return true;
      }
    }
    return false;
  }

  // Returns what is wrong with the event, or null.
  const char* Add(icalcomponent* event) {
    constexpr int kSecondsInDay = 86'400;
    if (icalcomponent_get_status(event) == ICAL_STATUS_CANCELLED) return nullptr;
    start_ = icalcomponent_get_dtstart(event);
    if (HasBadDate(event) || icaltime_is_null_time(start_) != 0 ||
        icaltime_compare(start_, icaltime_normalize(start_)) != 0 ||
        start_.day > icaltime_days_in_month(start_.month, start_.year))
      return "has a date or a rule that cannot be read; correct or remove it";
    // Some programs write a whole day as from midnight to midnight, or to a minute before.
    const int seconds = icaldurationtype_as_int(icalcomponent_get_duration(event));
    length_ = std::max((seconds + kSecondsInDay / 24) / kSecondsInDay, start_.is_date);
    if (length_ == 0 || (start_.is_date == 0 && start_.hour + start_.minute > 0))
      return "does not last whole days; remove it, or make it an all-day event";
    if (icalproperty* rule = icalcomponent_get_first_property(event, ICAL_RRULE_PROPERTY)) {
      if (icalproperty_get_rrule(rule).freq < ICAL_DAILY_RECURRENCE ||
          ++repeating_ > kMostRepeatingEvents)
        return "repeats within a day, or is one of over 1000 that repeat; list its days instead";
    }
    icalcomponent_foreach_recurrence(event, icaltime_from_string("19700101T000000Z"),
                                     icaltime_from_string("21000101T000000Z"), AddOccurrence, this);
    return covered_ > kMostEventDays ? "covers too many days; remove it" : nullptr;
  }

  static void AddOccurrence(icalcomponent* /*event*/, icaltime_span* span, void* data) {
    auto& self = *static_cast<EventDays*>(data);
    const icaltimetype local = icaltime_from_timet_with_zone(span->start, 0, self.start_.zone);
    for (int day = 0; day < self.length_ && self.covered_ <= kMostEventDays; ++day, ++self.covered_)
      self.days_.insert(absl::CivilDay(local.year, local.month, local.day) + day);
  }

  std::set<absl::CivilDay> days_;
  icaltimetype start_ = {};  // Of the present event.
  int length_ = 0;           // In days.
  int repeating_ = 0;
  int covered_ = 0;
};

}  // namespace

absl::StatusOr<std::set<absl::CivilDay>> DaysOfEvents(const std::string& name,
                                                      std::span<const std::string> lines) {
  int depth = 0;
  for (const std::string& line : lines) {
    depth += absl::StartsWithIgnoreCase(line, "BEGIN") ? 1 : 0;
    depth -= absl::StartsWithIgnoreCase(line, "END:") ? 1 : 0;
    if (depth < 0 || depth > kDeepestComponent) break;
  }
  const std::unique_ptr<icalcomponent, decltype(&icalcomponent_free)> calendar(
      depth == 0 ? icalparser_parse_string(absl::StrJoin(lines, "\r\n").c_str()) : nullptr,
      icalcomponent_free);
  if (calendar == nullptr) {
    return absl::InvalidArgumentError(absl::StrCat(
        name, ": its BEGIN and END lines do not pair up within 8 levels; export it again"));
  }
  EventDays events;
  if (const absl::Status status = events.AddAll(calendar.get()); !status.ok())
    return absl::InvalidArgumentError(absl::StrCat(name, ": ", status.message()));
  return events.days();
}

}  // namespace stdgmrf

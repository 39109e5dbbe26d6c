#include <csignal>
#include <cstdlib>
#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/time/times.h"
#include "client/simulator/town.h"

namespace stdgmrf {
namespace {

constexpr int kFeedHistory = 300;
constexpr int kFeedWindow = 600;

std::string TownId(int number) { return absl::StrFormat("s%02d", number); }

v1::Model TownModel(int sensors, absl::Duration step) {
  v1::Model model;
  *model.mutable_step() = MessageOf(step);
  *model.mutable_retrain_interval() = MessageOf(absl::Minutes(10));
  *model.mutable_retention() = MessageOf(30 * kFeedWindow * step);
  model.set_window_steps(kFeedWindow);
  model.add_quantities()->set_unit("µg/m³");
  for (int number = 0; number < sensors; ++number) {
    v1::Sensor& sensor = *model.mutable_network()->add_sensors();
    sensor.set_id(TownId(number));
    sensor.mutable_lat_lng()->set_latitude(TownSensor(number).latitude);
    sensor.mutable_lat_lng()->set_longitude(TownSensor(number).longitude);
  }
  return model;
}

}  // namespace

absl::Status RunFeed(const Client& client, const Invocation& invocation, const FeedFlags& flags) {
  // As a container's first process it would otherwise ignore these. It has nothing to save.
  std::signal(SIGTERM, [](int) { std::_Exit(0); });
  std::signal(SIGINT, [](int number) { std::_Exit(128 + number); });
  ASSIGN_OR_RETURN(const absl::Duration step, ParseWrittenDuration(flags.step));
  const v1::Model wanted = TownModel(flags.sensors, step);
  const absl::StatusOr<v1::Model> created = client.CreateModel(invocation.model, wanted);
  if (!absl::IsAlreadyExists(created.status())) RETURN_IF_ERROR(created.status());
  // Made-up readings must never land in a real model.
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model, v1::MODEL_VIEW_FULL));
  if (DurationOf(model.step()) != step || model.network().sensors_size() != flags.sensors ||
      model.network().sensors(0).SerializeAsString() !=
          wanted.network().sensors(0).SerializeAsString()) {
    return absl::AlreadyExistsError("model " + invocation.model +
                                    " exists, and is not this simulation; choose another name");
  }

  const auto current = [&] { return (absl::Now() - absl::UnixEpoch()) / step; };
  int64_t next = current() - kFeedHistory;
  for (int rounds = 0; !flags.count || rounds <= *flags.count; ++rounds) {
    absl::SleepFor(absl::UnixEpoch() + next * step - absl::Now());
    v1::WriteObservationsRequest batch;
    batch.set_model(ModelName(invocation.model));
    // After a long sleep of the machine, the latest history will do.
    for (next = std::max(next, current() - kFeedHistory); next <= current(); ++next) {
      for (int number = 0; number < flags.sensors; ++number) {
        const std::optional<double> value = TownSensor(number).Read(next);
        if (!value) continue;
        v1::Observation& row = *batch.add_observations();
        row.set_sensor(TownId(number));
        *row.mutable_time() = TimestampOf(absl::UnixEpoch() + next * step);
        row.set_value(*value);
      }
    }
    ASSIGN_OR_RETURN(const auto response, client.WriteObservations(batch));
    if (response.rejected_count() > 0)
      return absl::FailedPreconditionError(response.rejections(0).message());
    if (rounds == 0)
      std::cerr << "Feeding " << invocation.model << " with " << flags.sensors
                << " simulated sensors.\n";
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf

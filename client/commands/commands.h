// The commands, each with the flags that it takes. Results go to standard output, and progress and
// warnings to standard error. An error with code kAborted means that some rows were refused.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/input/input_options.h"
#include "client/input/layout/network_files.h"
#include "client/input/time/times.h"
#include "client/library/client.h"
#include "client/mqtt/broker_session.h"
#include "client/output/row_writer.h"
#include "stdgmrf/v1/provenance.pb.h"

namespace stdgmrf {

// Each flag is NAME=TEXT, or TEXT alone for the first quantity.
struct QuantityFlags {
  bool empty() const {
    return names.empty() && ranges.empty() && periods.empty() && units.empty() &&
           transforms.empty() && kinds.empty() && hold_times.empty() && !sets_thresholds();
  }
  bool sets_thresholds() const { return !thresholds.empty() || !threshold_sets.empty() || outlook; }

  std::vector<std::string> names;  // Without any text.
  std::vector<std::string> ranges;
  std::vector<std::string> periods;
  std::vector<std::string> units;
  std::vector<std::string> transforms;
  std::vector<std::string> kinds;
  std::vector<std::string> hold_times;
  std::vector<std::string> thresholds;      // [QUANTITY:]LABEL=VALUE
  std::vector<std::string> threshold_sets;  // [QUANTITY:]PRESET, or a file.
  std::optional<int> outlook;
};

struct CreateFlags {
  NetworkFiles files;
  v1::Network sensors;                       // In place of a nodes file.
  std::map<std::string, std::string> sites;  // See WithSitesSplit.
  std::optional<double> longest_edge;
  std::optional<int> neighbours;
  std::string step;
  std::string step_origin;
  std::optional<absl::TimeZone> zone;  // In place of that of the invocation.
  std::string retrain_every;
  std::string retention;
  std::string holidays;                 // A file.
  std::vector<std::string> references;  // A single empty one stands for none.
  int window = 0;
  std::optional<bool> allow_future;
  std::optional<int> self_registration_limit;
  v1::ModelOptions options;
  QuantityFlags quantities;
};

struct IngestFlags {
  std::vector<std::string> files;
  std::string quantity;                 // Of all those files, if it is given.
  std::vector<std::string> also;        // NAME=FILE
  std::vector<std::string> covariates;  // NAME=FILE
};

enum class EstimateLayout { kRows, kWide, kFilled, kGeoJson, kGeoTiff };

// What it takes to give users their own table back.
struct TableShape {
  // That of the times; for a long table also those of the ids and the values.
  std::vector<std::string> headings = {"time"};
  std::vector<std::string> sensors;  // Empty for all.
  bool dates_alone = false;
  // Its stamps lie this far, on the local clock, from the start of their step or of the next.
  absl::Duration stamp_offset;
  StepLength stamp_shift;  // Zero, or a step.
};

// Each question takes those that make sense for it.
struct QueryFlags {
  bool has_end() const { return !to.empty() || !through.empty() || !during.empty(); }

  std::string from;
  std::string to;
  std::string during;   // A year, a month or a day.
  std::string through;  // Likewise.
  int horizon = 0;
  std::vector<std::string> nodes;
  std::vector<std::string> labels;  // KEY=VALUE
  std::string quantity;
  bool with_noise = false;
  double level = 0.9;
  std::optional<double> limit;
  bool stale = false;
  EstimateLayout layout = EstimateLayout::kRows;
  TableShape shape;
  std::optional<std::string> plot;  // An SVG file, or empty for the terminal.

  std::vector<std::string> at;  // LAT,LON or X,Y
  std::string places;
  std::string grid;    // COLUMNSxROWS
  std::string bounds;  // Two corners, each like `at`.
  std::string area;    // A GeoJSON file.
  std::string weight;
  std::string provenance;  // A file to write.

  std::string statistic = "mean";
  std::string over;
  std::string rolling;
  std::string daily;
  std::optional<double> capture;

  std::string period;
  bool per_node = false;
  int count = 0;  // Of samples, or of updates.
  uint32_t seed = 0;
  int steps = 1;
  bool reconnect = true;
};

// Besides the range and the nodes of QueryFlags.
struct InvalidateFlags {
  bool undo = false;
  bool erase = false;
};

struct EvaluateFlags {
  std::vector<std::string> questions;  // gaps, live, forecast, places or all.
  std::string quantity;
};

struct SensorFlags {
  NetworkFiles add;
  std::string move;
  std::vector<std::string> retire;
  std::string since;  // Of a retirement or a move.
  std::vector<std::string> reinstate;
  std::vector<std::string> accept;
  // What to list in place of the sensors.
  bool problems = false;
  bool invalid = false;
  bool unknown = false;
};

struct ArchiveFlags {
  std::string file;
  bool overwrite = false;
  bool skip_existing = false;
};

// What it takes to run on a private server.
struct FileJob {
  CreateFlags create;
  IngestFlags ingest;
  std::string device = "auto";
  int threads = 0;
};

struct SimulateFlags {
  std::string directory;
  int size = 30;
  int steps = 20;
  int mask_width = 9;
  double noise = 0.01;
  uint32_t seed = 0;
  bool turning_wind = false;
  bool overwrite = false;
};

struct FeedFlags {
  std::string step = "5s";
  int sensors = 40;
  std::optional<int> count;
};

struct SubscribeFlags {
  std::vector<std::string> topics;
  std::vector<std::string> fields;  // [QUANTITY=]PATH
  std::string time_field;
  std::vector<std::string> id_fields;
  std::string precision = "ns";
};

struct PublishFlags {
  std::string topic;
  std::string discovery_prefix;  // Home Assistant's. Empty to announce nothing.
};

// What the commands share.
struct Invocation {
  std::string model;
  InputOptions input;
  OutputFormat format = OutputFormat::kTable;
  std::optional<absl::TimeZone> shown_zone;  // Of the times in tables and plots.
  bool kind_in_doubt = false;  // The user has been told that the readings may be no levels.
  bool yes = false;            // Deletes without asking.
  std::string reason;          // For the history.
  v1::Provenance provenance;   // What is known before the answer, if it is wanted.
};

absl::StatusOr<google::protobuf::Timestamp> TimeFlag(const Invocation& invocation,
                                                     const std::string& text);

// For a file of further sensors or of places, which may have any of the model's site features.
InputOptions WithFeaturesOf(const v1::Model& model, InputOptions options);

absl::Status RunCreate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags);
absl::Status RunUpdate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags);
absl::Status RunSensors(const Client& client, const Invocation& invocation,
                        const SensorFlags& flags, const QueryFlags& filter);
absl::Status RunInvalidate(const Client& client, const Invocation& given,
                           const InvalidateFlags& flags, const QueryFlags& range);
absl::Status RunList(const Client& client, const Invocation& invocation);
absl::Status RunDescribe(const Client& client, const Invocation& invocation);
absl::Status RunDelete(const Client& client, const Invocation& invocation);
absl::Status RunIngest(const Client& client, const Invocation& invocation,
                       const IngestFlags& flags);
absl::Status RunFeed(const Client& client, const Invocation& invocation, const FeedFlags& flags);
absl::Status RunSubscribe(const Client& client, const Invocation& invocation,
                          const SubscribeFlags& flags, BrokerOptions broker);
absl::Status RunPublish(const Client& client, const Invocation& invocation,
                        const PublishFlags& flags, const BrokerOptions& broker,
                        const QueryFlags& query);

absl::Status RunTrain(const Client& client, const Invocation& invocation);
absl::Status RunEvaluate(const Client& client, const Invocation& invocation,
                         const EvaluateFlags& flags);
absl::Status RunVersions(const Client& client, const Invocation& invocation);
absl::Status RunHistory(const Client& client, const Invocation& invocation);
// Version zero rolls back, and none unpins.
absl::Status RunPin(const Client& client, const Invocation& invocation,
                    std::optional<int64_t> version);

absl::Status RunQuery(const Client& client, const Invocation& given, const QueryFlags& flags);
absl::Status RunWatch(const Client& client, const Invocation& invocation, const QueryFlags& flags);
absl::Status RunAverage(const Client& client, const Invocation& given, const QueryFlags& flags);
// All of a report's request but its model, range and subjects.
absl::StatusOr<v1::QueryReportRequest> ReportRuleOf(const QueryFlags& flags);
absl::Status RunReport(const Client& client, const Invocation& given, const QueryFlags& flags);
absl::Status RunSample(const Client& client, const Invocation& given, const QueryFlags& flags);
absl::Status RunStencil(const Client& client, const Invocation& invocation, const std::string& node,
                        const std::string& quantity);

// Without a model in the invocation, these take all of them: a backup, and its restoring.
absl::Status RunExport(const Client& client, const Invocation& invocation,
                       const ArchiveFlags& flags);
absl::Status RunImport(const Client& client, const Invocation& invocation,
                       const ArchiveFlags& flags);

absl::Status RunInspect(const Invocation& invocation, const FileJob& job);
absl::Status RunFill(const Invocation& invocation, const FileJob& job, QueryFlags query);
absl::Status RunReportFile(const Invocation& invocation, const FileJob& job, QueryFlags query);
absl::Status RunEvaluateFile(const Invocation& given, const FileJob& job,
                             const EvaluateFlags& flags);
absl::Status RunSimulate(const SimulateFlags& flags);

}  // namespace stdgmrf

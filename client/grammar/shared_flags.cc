// The flags that several commands take.

#include "client/grammar/grammar.h"

namespace stdgmrf {

void Grammar::AddFormat(CLI::App& command, const std::vector<std::string>& formats) {
  command.add_option("--format", flags_.format, "Defaults to a table on a terminal")
      ->check(CLI::IsMember(formats));
}

void Grammar::AddNetworkFlags(CLI::App& command) {
  CreateFlags& create = flags_.job.create;
  NetworkFiles& files = create.files;
  command.add_option("--nodes", files.nodes,
                     "CSV of id,lat,lon or id,x,y, or ids alone; or GeoJSON");
  command.add_option("--edges", files.edges,
                     "CSV of source,target[,weight][,dx,dy] [triangulated]");
  command.add_option("--temporal-edges", files.temporal_edges,
                     "Other edges for the temporal layers");
  command.add_option("--composites", files.composites,
                     "CSV of sensor,node,weight: sensors that sum nodes");
  command.add_option("--longest-edge", create.longest_edge,
                     "Drop longer triangulated edges; km for lat,lon");
  command.add_option("--neighbours", create.neighbours,
                     "Nearest nodes added to a triangulation [by its size]");
  AddStepFlags(command);
}

void Grammar::AddStepFlags(CLI::App& command) {
  CreateFlags& create = flags_.job.create;
  command.add_option("--step", create.step, "The length of a step, such as 5m, 1h, 1d or 1mo");
  command.add_option("--step-origin", create.step_origin,
                     "A time at which a step starts [midnight]");
}

void Grammar::AddHolidaysAndReferences(CLI::App& command) {
  command.add_option("--holidays", flags_.job.create.holidays,
                     "A file of days that are like Sundays: a date a line, or iCalendar");
  command
      .add_option(
          "--reference", flags_.job.create.references,
          "ID or KEY=VALUE of sensors that are right, to calibrate the others; may be repeated")
      ->allow_extra_args(false);
}

void Grammar::AddSettings(CLI::App& command) {
  CreateFlags& create = flags_.job.create;
  AddHolidaysAndReferences(command);
  command.add_option("--window", create.window, "How many of the latest steps to learn from")
      ->check(CLI::PositiveNumber);
  command.add_option("--retrain-every", create.retrain_every, "Such as 10m, or 0 for never [1h]");
  command.add_option("--retention", create.retention,
                     "Delete readings older than this, such as 90d; 0 for never [0]");
  command.add_flag("--allow-future,!--refuse-future", create.allow_future,
                   "Whether to use readings stamped ahead of the clock at once");
  command
      .add_option("--self-register", create.self_registration_limit,
                  "How many unknown sensors may register themselves by sending readings [0]")
      ->check(CLI::NonNegativeNumber);
}

void Grammar::AddYesFlag(CLI::App& command) {
  command.add_flag("-y,--yes", flags_.invocation.yes, "Do not ask before deleting");
}

void Grammar::AddQuantityFlags(CLI::App& command, bool with_names) {
  QuantityFlags& flags = flags_.job.create.quantities;
  const auto add = [&](const char* flag, std::vector<std::string>& values, const char* help) {
    return command.add_option(flag, values, help)->allow_extra_args(false)->group("Quantity flags");
  };
  if (with_names)
    add("--quantity", flags.names, "The name of one that is measured; may be repeated");
  if (with_names) {
    add("--threshold", flags.thresholds, "[NAME:]LABEL=VALUE to watch for; LABEL= removes one");
    add("--thresholds", flags.threshold_sets,
        "[NAME:]PRESET such as eu-aqi-pm25, a CSV of label,value, or none");
    command
        .add_option("--outlook", flags.outlook, "How many steps ahead thresholds are watched [6]")
        ->group("Quantity flags");
  }
  add("--kind", flags.kinds, "[NAME=]level, total, counter or held: what a reading means [level]");
  add("--hold-for", flags.hold_times, "[NAME=]TIME for which a held value stands at most [24h]");
  add("--range", flags.ranges, "[NAME=]LOW,HIGH that it cannot leave; either may be empty");
  add("--circular", flags.periods, "[NAME=]PERIOD of a direction, such as 360");
  add("--unit", flags.units, "[NAME=]TEXT to show beside its values");
  add("--transform", flags.transforms,
      "[NAME=]auto, none, sqrt or log: the scale on which it is modelled [auto]")
      ->check([](const std::string& text) {
        return CLI::IsMember({"auto", "none", "sqrt", "log"})(text.substr(text.rfind('=') + 1));
      });
}

void Grammar::AddIngestFlags(CLI::App& command) {
  IngestFlags& ingest = flags_.job.ingest;
  command
      .add_option("FILE", ingest.files,
                  "Readings, wide or long, as CSV, .xlsx, .zip or .gz; - for standard input")
      ->required();
  command.add_option("--also", ingest.also, "NAME=FILE of a further quantity; may be repeated")
      ->allow_extra_args(false);
  command.add_option("--covariate", ingest.covariates, "NAME=FILE; may be repeated")
      ->allow_extra_args(false);
}

void Grammar::AddFileJobFlags(CLI::App& command) {
  FileJob& job = flags_.job;
  AddIngestFlags(command);
  AddNetworkFlags(command);
  AddHolidaysAndReferences(command);
  command
      .add_option("--window", job.create.window, "How many of the latest steps to learn from [all]")
      ->check(CLI::PositiveNumber);
  command.add_option("--device", job.device, "The processor [auto]")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  command.add_option("--threads", job.threads, "CPU threads [all cores]")
      ->check(CLI::Range(0, 1024));
  AddInputFlags(command);
  AddQuantityFlags(command, /*with_names=*/false);
  AddModelFlags(command, job.create.options);
}

void Grammar::AddNodeAndQuantityFlags(CLI::App& command) {
  command.add_option("--node", flags_.query.nodes, "Only this id or name; may be repeated")
      ->allow_extra_args(false);
  command
      .add_option("--label", flags_.query.labels, "Only nodes with this KEY=VALUE; may be repeated")
      ->allow_extra_args(false);
  command.add_option("--quantity", flags_.query.quantity, "A quantity's name, or all [the first]");
}

void Grammar::AddReasonFlag(CLI::App& command) {
  command.add_option("--reason", flags_.invocation.reason, "Why, for the model's history");
}

void Grammar::AddPeriodFlags(CLI::App& command) {
  CLI::Option* through = command
                             .add_option("--through", flags_.query.through,
                                         "End with the whole of this year, month or day")
                             ->excludes("--to");
  command.add_option("--during", flags_.query.during, "The whole of 2024, 2024-03 or 2024-03-09")
      ->excludes("--from", "--to", through);
}

void Grammar::AddPlaceFlags(CLI::App& command) {
  command
      .add_option("--at", flags_.query.at,
                  "LAT,LON or X,Y of a place without a sensor; may be repeated")
      ->allow_extra_args(false);
  command.add_option("--places", flags_.query.places, "CSV of such places, like a nodes file");
}

void Grammar::AddAreaFlags(CLI::App& command) {
  AddPlaceFlags(command);
  command.add_option("--area", flags_.query.area, "GeoJSON of polygons, for the mean over each");
  command.add_option("--weight", flags_.query.weight,
                     "Join them all, weighted by this column, such as population");
}

void Grammar::AddProvenanceFlag(CLI::App& command) {
  command.add_option("--provenance", flags_.query.provenance,
                     "Write what it takes to get this answer again to a JSON file");
}

void Grammar::AddRangeFlags(CLI::App& command) {
  QueryFlags& query = flags_.query;
  command.add_option("--from", query.from, "The first time, such as 2024-03-01 or -6h");
  CLI::Option* to = command.add_option("--to", query.to, "The last time, inclusive");
  AddPeriodFlags(command);
  command.add_option("--horizon", query.horizon, "Forecast this many steps past the last reading")
      ->check(CLI::PositiveNumber)
      ->excludes(to, "--through", "--during");
  AddNodeAndQuantityFlags(command);
}

void Grammar::AddLevelFlags(CLI::App& command) {
  command.add_option("--level", flags_.query.level, "The probability between lower and upper")
      ->capture_default_str();
  command.add_option("--limit", flags_.query.limit, "Add the probability of exceeding this");
}

void Grammar::AddUpdateFlags(CLI::App& command) {
  QueryFlags& query = flags_.query;
  AddNodeAndQuantityFlags(command);
  command.add_option("--horizon", query.horizon, "Add this many steps of forecast to each update")
      ->check(CLI::PositiveNumber);
  command.add_flag("--with-noise", query.with_noise,
                   "What the sensor would read, not the true value");
  command.add_flag("!--no-reconnect", query.reconnect,
                   "End if the server goes away, as with --timeout");
  AddLevelFlags(command);
}

void Grammar::AddEstimateFlags(CLI::App& command) {
  QueryFlags& query = flags_.query;
  AddRangeFlags(command);
  AddPlaceFlags(command);
  AddProvenanceFlag(command);
  CLI::Option* grid = command.add_option("--grid", query.grid,
                                         "COLUMNSxROWS of places, for a map of the last step");
  command
      .add_option("--bounds", query.bounds,
                  "SOUTH,WEST,NORTH,EAST or X0,Y0,X1,Y1 of the grid [the sensors']")
      ->needs(grid);
  command.add_flag("--with-noise", query.with_noise,
                   "What the sensor would read, not the true value");
  AddLevelFlags(command);
  AddFormat(command, {"table", "csv", "wide", "filled", "json", "geojson", "geotiff"});
  const auto plot = [&query](const std::string& path) {
    if (!path.empty() && !path.ends_with(".svg"))
      throw CLI::ValidationError("--plot", "its file must end in .svg; without one, put it last");
    query.plot = path;
  };
  command
      .add_option_function<std::string>("--plot", plot, "Draw in the terminal, or into FILE.svg")
      ->expected(0, 1)
      ->excludes("--format");
}

}  // namespace stdgmrf

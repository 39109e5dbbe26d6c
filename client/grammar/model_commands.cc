// The commands on a served model.

#include "client/grammar/grammar.h"

namespace stdgmrf {

void Grammar::AddModelCommands() {
  group_ = "Models";
  CLI::App& create =
      AddForModel("create", "Register a sensor network",
                  "create air --nodes stations.csv --step 1h", RunCreate, flags_.job.create);
  AddNetworkFlags(create);
  create.get_option("--nodes")->required();
  create.get_option("--step")->required();
  AddSettings(create);
  AddInputFlags(create);
  AddQuantityFlags(create, /*with_names=*/true);
  AddModelFlags(create, flags_.job.create.options);

  CLI::App& ingest = AddForModel("ingest", "Store readings", "ingest air readings.csv", RunIngest,
                                 flags_.job.ingest);
  AddIngestFlags(ingest);
  ingest.add_option("--quantity", flags_.job.ingest.quantity,
                    "The quantity in FILE [the first, or those that it names]");
  AddInputFlags(ingest);
  AddSubscribeCommand();

  AddFormat(AddForServer("list", "List the models", "list", RunList));
  AddFormat(
      AddForModel("describe", "Show a model and what it has learned", "describe air", RunDescribe),
      {"table", "json"});
  CLI::App& update = AddForModel("update", "Change a model's settings",
                                 "update air --retention 400d", RunUpdate, flags_.job.create);
  AddSettings(update);
  AddYesFlag(update);
  AddReasonFlag(update);
  AddQuantityFlags(update, /*with_names=*/true);

  AddFormat(
      AddForModel("history", "List who changed a model, when and why", "history air", RunHistory));
  AddYesFlag(AddForModel("delete", "Delete a model and its readings", "delete air", RunDelete));

  CLI::App& feed = AddForModel("feed", "Create a simulated network, and keep sending its readings",
                               "feed demo", RunFeed, flags_.feed);
  feed.add_option("--step", flags_.feed.step, "The time between readings [5s]");
  feed.add_option("--sensors", flags_.feed.sensors, "How many [40]")->check(CLI::Range(1, 1000));
  feed.add_option("--count", flags_.feed.count, "End this many steps after the history [never]")
      ->check(CLI::NonNegativeNumber);
}

void Grammar::AddSensorCommands() {
  group_ = "Sensors";
  SensorFlags& flags = flags_.sensors;
  CLI::App& sensors =
      AddForModel("sensors", "List sensors with their health, or add, move or retire some",
                  "sensors air --add new.csv --retire 001001", RunSensors, flags, flags_.query);
  sensors.add_option("--add", flags.add.nodes, "CSV of new nodes");
  sensors.add_option("--add-edges", flags.add.edges,
                     "CSV of new edges, if the model was given edges");
  sensors.add_option("--add-composites", flags.add.composites, "CSV of new sensors that sum nodes");
  sensors.add_option("--move", flags.move, "CSV of nodes with new positions, names or labels");
  sensors.add_option("--retire", flags.retire, "An id; may be repeated")->allow_extra_args(false);
  sensors.add_option("--since", flags.since,
                     "When it was retired [now], or moved [it was always there]");
  sensors.parse_complete_callback([&flags] {
    if (!flags.since.empty() && flags.retire.empty() && flags.move.empty())
      throw CLI::RequiresError("--since", "--retire or --move");
  });
  sensors.add_option("--reinstate", flags.reinstate, "A retired id; may be repeated")
      ->allow_extra_args(false);
  sensors
      .add_option("--accept", flags.accept,
                  "An id whose health problem is its new normal; may be repeated")
      ->allow_extra_args(false);
  CLI::Option* problems =
      sensors.add_flag("--problems", flags.problems, "List health problems, also past ones");
  CLI::Option* invalid =
      sensors.add_flag("--invalid", flags.invalid, "List the invalid spans")->excludes(problems);
  sensors.add_flag("--unknown", flags.unknown, "List the unknown ids that have sent readings")
      ->excludes(problems, invalid);
  AddNodeAndQuantityFlags(sensors);
  AddReasonFlag(sensors);
  AddFormat(sensors);
  AddInputFlags(sensors);

  CLI::App& invalidate = AddForModel(
      "invalidate", "Stop a sensor's readings from counting, restore them, or delete them",
      "invalidate air --node 001001 --from 2024-03-01 --to -2d --reason 'read 5 too high'",
      RunInvalidate, flags_.invalidate, flags_.query);
  AddNodeAndQuantityFlags(invalidate);
  invalidate.get_option("--quantity")->description("A quantity's name [all of them]");
  invalidate.add_option("--from", flags_.query.from, "A time in the first step [the beginning]");
  invalidate.add_option("--to", flags_.query.to, "A time in the last step [no end]");
  AddPeriodFlags(invalidate);
  AddZoneFlag(invalidate);
  invalidate.add_option("--reason", flags_.invocation.reason,
                        "Shown beside each reading, and in the history");
  CLI::Option* undo = invalidate.add_flag("--undo", flags_.invalidate.undo, "Let them count again");
  invalidate
      .add_flag("--delete", flags_.invalidate.erase, "Delete them for good; needs the admin role")
      ->excludes(undo);
  AddYesFlag(invalidate);
}

void Grammar::AddQuestions() {
  group_ = "Questions";
  QueryFlags& flags = flags_.query;
  CLI::App& query = AddForModel("query", "Print estimates with error bars",
                                "query air --node 001001 --from 2024-03-01", RunQuery, flags);
  AddEstimateFlags(query);
  AddZoneFlag(query);
  query.add_flag("--stale", flags.stale,
                 "Take the latest solved window, without waiting for newer writes");

  CLI::App& watch = AddForModel("watch", "Print fresh estimates as readings arrive",
                                "watch air --node 001001", RunWatch, flags);
  watch.add_option("--steps", flags.steps, "The latest steps in each update [1]")
      ->check(CLI::PositiveNumber);
  watch.add_option("--count", flags.count, "End after this many updates [never]")
      ->check(CLI::PositiveNumber);
  AddUpdateFlags(watch);
  AddFormat(watch, {"table", "csv", "json", "line"});
  AddPublishCommand();

  CLI::App& average =
      AddForModel("average", "Print averages over nodes and time, with error bars",
                  "average air --period 24h --per-node --limit 35", RunAverage, flags);
  AddRangeFlags(average);
  AddAreaFlags(average);
  AddProvenanceFlag(average);
  AddZoneFlag(average);
  average.add_option("--period", flags.period,
                     "One average for each, such as 1d or 1mo [the whole range]");
  average.add_flag("--per-node", flags.per_node, "One average for each node or place");
  AddLevelFlags(average);
  AddFormat(average);

  CLI::App& sample = AddForModel("sample", "Print joint draws of the true values",
                                 "sample air --horizon 24 --count 100", RunSample, flags);
  AddRangeFlags(sample);
  AddAreaFlags(sample);
  AddZoneFlag(sample);
  sample.add_option("--count", flags.count, "How many [10]")->check(CLI::PositiveNumber);
  sample.add_option("--seed", flags.seed, "Seeds the draws [0]");
  AddFormat(sample);

  CLI::App& stencil =
      AddForModel("stencil", "Show the weights that predict a node from earlier steps",
                  "stencil air --node 001001", RunStencil, flags_.node, flags.quantity);
  stencil.add_option("--node", flags_.node, "The node")->required();
  stencil.add_option("--quantity", flags.quantity, "A quantity's name [the first]");
  AddFormat(stencil);
}

void Grammar::AddTrainingCommands() {
  group_ = "Training";
  const auto train = [](const Client& client, const Invocation& invocation, bool cancel) {
    return cancel ? client.CancelTraining(invocation.model) : RunTrain(client, invocation);
  };
  CLI::App& training = AddForModel("train", "Learn from the stored readings, and wait", "train air",
                                   train, flags_.cancel);
  training.add_flag("--cancel", flags_.cancel, "Stop the model's training instead");
  AddReasonFlag(training);
  AddFormat(AddForModel("versions", "List what each training gave, with its scores", "versions air",
                        RunVersions));
  CLI::App& pin = AddForModel("pin", "Serve a version until it is unpinned", "pin air 7", RunPin,
                              flags_.version);
  pin.add_option("VERSION", flags_.version, "Its number")->required()->check(CLI::PositiveNumber);
  AddReasonFlag(pin);
  AddReasonFlag(AddForModel("rollback", "Pin the version before the serving one", "rollback air",
                            [](const Client& client, const Invocation& invocation) {
                              return RunPin(client, invocation, 0);
                            }));
  AddReasonFlag(AddForModel("unpin", "Let training replace the serving version again", "unpin air",
                            [](const Client& client, const Invocation& invocation) {
                              return RunPin(client, invocation, std::nullopt);
                            }));
}

void Grammar::AddTransferCommands() {
  group_ = "Backups";
  ArchiveFlags& flags = flags_.archive;
  const auto for_all = [&flags](auto run) {
    return [run, &flags](const Client& client, const Invocation& invocation) {
      return run(client, invocation, flags);
    };
  };
  for (CLI::App* command : {&AddForModel("export", "Write a model, with its readings, to a file",
                                         "export air air.stdgmrf", RunExport, flags),
                            &AddForServer("backup", "Write all models to a file",
                                          "backup all.stdgmrf", for_all(RunExport))}) {
    command->add_option("FILE", flags.file, "The file to write")->required();
    command->add_flag("--overwrite", flags.overwrite, "Replace the file if it exists");
  }
  AddForModel("import", "Create a model from an exported file", "import air air.stdgmrf", RunImport,
              flags)
      .add_option("FILE", flags.file, "From export")
      ->required();
  CLI::App& restore = AddForServer("restore", "Create all the models of a backup",
                                   "restore all.stdgmrf", for_all(RunImport));
  restore.add_option("FILE", flags.file, "From backup")->required();
  restore.add_flag("--skip-existing", flags.skip_existing,
                   "Leave alone the models that the server has");
}

}  // namespace stdgmrf

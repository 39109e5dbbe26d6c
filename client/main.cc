// stdgmrf: the command line's grammar. What each command does is in commands/.

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>

#include "absl/strings/ascii.h"
#include "client/commands/commands.h"

namespace stdgmrf {
namespace {

enum ExitCode {
  kSuccess = 0,
  kFailure = 1,
  kUsage = 2,
  kRowsRefused = 3,
  kClosedPipe = 128 + SIGPIPE
};

// Binds a flag to a field of the options message.
template <class Value>
CLI::Option* AddModelFlag(CLI::App& command, const char* flag, v1::ModelOptions& options,
                          void (v1::ModelOptions::*set)(Value), const char* help) {
  return command.add_option_function<Value>(
      flag, [&options, set](Value value) { (options.*set)(value); }, help);
}

// The same for an enum, whose enumerators are `prefix` and the word in capitals.
template <class Enum>
void AddModelChoice(CLI::App& command, const char* flag, v1::ModelOptions& options,
                    void (v1::ModelOptions::*set)(Enum), const char* prefix,
                    const std::vector<std::string>& words, const char* help) {
  const auto choose = [&options, set, prefix](const std::string& word) {
    const auto* enumerator = google::protobuf::GetEnumDescriptor<Enum>()->FindValueByName(
        prefix + absl::AsciiStrToUpper(word));
    (options.*set)(static_cast<Enum>(enumerator->number()));
  };
  command.add_option_function<std::string>(flag, choose, help)->check(CLI::IsMember(words));
}

void AddModelFlags(CLI::App& command, v1::ModelOptions& options) {
  using Options = v1::ModelOptions;
  command.option_defaults()->group("Model flags");
  AddModelChoice(command, "--temporal", options, &Options::set_temporal, "TEMPORAL_LAYER_",
                 {"ar", "diffusion", "flow", "advection", "neural", "none"},
                 "The temporal layer [diffusion]");
  AddModelFlag(command, "--temporal-layers", options, &Options::set_temporal_layers,
               "Layers for each lag [1; 4 for advection and neural]");
  AddModelFlag(command, "--spatial-layers", options, &Options::set_spatial_layers,
               "Spatial layers [2]");
  AddModelFlag(command, "--order", options, &Options::set_order,
               "Earlier steps that predict a step [2]");
  AddModelFlag(command, "--noise", options, &Options::set_noise,
               "Fix the readings' noise sd [learned]");
  AddModelChoice(command, "--transform", options, &Options::set_transform, "TRANSFORM_",
                 {"auto", "none", "sqrt", "log"},
                 "The scale on which readings are modelled [auto]");
  AddModelChoice(command, "--trainer", options, &Options::set_trainer, "TRAINER_",
                 {"likelihood", "elbo"}, "How parameters are learned [likelihood]");
  AddModelFlag(command, "--samples", options, &Options::set_samples,
               "Posterior samples behind each sd [60]");
  AddModelFlag(command, "--seed", options, &Options::set_seed, "Seeds all randomness [0]");
  AddModelFlag(command, "--iterations", options, &Options::set_iterations,
               "Training steps [the trainer's own]");
  AddModelFlag(command, "--spike-threshold", options, &Options::set_spike_threshold,
               "Ignore a jump and a jump back of this many standard deviations [off]");
  const auto add_switch = [&](const char* flag, void (Options::*set)(bool), bool value,
                              const char* help) {
    command.add_flag_callback(
        flag, [&options, set, value] { (options.*set)(value); }, help);
  };
  add_switch("--plain", &Options::set_plain, true, "The paper's model, without per-sensor terms");
  add_switch("--per-step", &Options::set_per_step, true,
             "Separate parameters for each step; needs --plain");
  add_switch("--standardize", &Options::set_standardized_noise, true,
             "Read --noise in standard deviations of the transformed readings");
  add_switch("--no-variational-temporal", &Options::set_variational_temporal_layer, false,
             "Leave the temporal layer out of the ELBO's variational distribution");
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", STDGMRF_VERSION);
    app_.add_option("--server", server_, "HOST:PORT or unix:PATH")
        ->envname("STDGMRF_SERVER")
        ->capture_default_str();
    app_.require_subcommand(1);
    app_.fallthrough();
    AddModelCommands();
    AddFill();
    AddSimulate();
  }

  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? kSuccess : kUsage;
    }
    if (format_.empty()) format_ = isatty(STDOUT_FILENO) != 0 ? "table" : "csv";
    if (format_ != "table")
      invocation_.format = format_ == "csv" ? OutputFormat::kCsv : OutputFormat::kJson;
    const absl::Status status = actions_.at(app_.get_subcommands().front())();
    if (status.ok()) return kSuccess;
    if (absl::IsCancelled(status) && status.message().empty()) return kClosedPipe;
    std::cerr << "stdgmrf: " << status.message() << '\n';
    return absl::IsAborted(status) ? kRowsRefused : kFailure;
  }

 private:
  CLI::App& Add(const char* name, const char* help, const std::string& example,
                std::function<absl::Status()> action) {
    CLI::App* command = app_.add_subcommand(name, help)->footer("Example: stdgmrf " + example);
    actions_[command] = std::move(action);
    return *command;
  }

  // For a command that names a model, and runs against the server.
  template <class Function, class... Flags>
  CLI::App& AddForModel(const char* name, const char* help, const char* example, Function run,
                        const Flags&... flags) {
    CLI::App& command = Add(name, help, example, [this, run, &flags...] {
      return run(Client(server_), invocation_, flags...);
    });
    command.add_option("NAME", invocation_.model, "The model")->required();
    return command;
  }

  void AddFormat(CLI::App& command,
                 const std::vector<std::string>& formats = {"table", "csv", "json"}) {
    command.add_option("--format", format_, "Defaults to a table on a terminal")
        ->check(CLI::IsMember(formats));
  }

  void AddEncoding(CLI::App& command) {
    command.add_option("--encoding", invocation_.input.encoding,
                       "Of files without a byte-order mark [UTF-8]");
  }

  void AddCreateFlags(CLI::App& command) {
    NetworkFiles& files = create_.files;
    command.add_option("--nodes", files.nodes, "CSV of id,lat,lon or id,x,y")->required();
    command.add_option("--edges", files.edges,
                       "CSV of source,target[,weight][,dx,dy] [triangulated]");
    command.add_option("--temporal-edges", files.temporal_edges,
                       "Other edges for the temporal layers");
    command.add_option("--composites", files.composites,
                       "CSV of sensor,node,weight: sensors that sum nodes");
    command.add_option("--longest-edge", create_.longest_edge,
                       "Drop longer triangulated edges; km for lat,lon");
    command.add_option("--neighbours", create_.neighbours,
                       "Nearest nodes added to a triangulation [12 or 0]");
    command.add_option("--step", create_.step, "The length of a step, such as 5m, 1h or 1d");
    command.add_option("--step-origin", create_.step_origin,
                       "A time at which a step starts [aligned to UTC]");
    command.add_option("--window", create_.window, "How many of the latest steps to learn from")
        ->check(CLI::PositiveNumber);
    AddEncoding(command);
  }

  void AddIngestFlags(CLI::App& command) {
    command.add_option("FILE", ingest_.file, "CSV of readings, wide or long; - for standard input")
        ->required();
    command.add_option("--covariate", ingest_.covariates, "NAME=FILE; may be repeated")
        ->allow_extra_args(false);
  }

  void AddQueryFlags(CLI::App& command) {
    command.add_option("--from", query_.from, "The first time");
    command.add_option("--to", query_.to, "The last time, inclusive");
    command.add_option("--node", query_.nodes, "Only this node; may be repeated")
        ->allow_extra_args(false);
    command.add_flag("--with-noise", query_.with_noise,
                     "What the sensor would read, not the true value");
    command.add_option("--level", query_.level, "The probability between lower and upper")
        ->capture_default_str();
    AddFormat(command);
  }

  void AddModelCommands() {
    CLI::App& create = AddForModel("create", "Register a sensor network",
                                   "create air --nodes stations.csv --step 1h", RunCreate, create_);
    AddCreateFlags(create);
    create.get_option("--step")->required();
    create.add_option("--retrain-every", create_.retrain_every, "Such as 10m, or 0 for never [1h]");
    AddModelFlags(create, create_.options);
    CLI::App& ingest =
        AddForModel("ingest", "Store readings", "ingest air readings.csv", RunIngest, ingest_);
    AddIngestFlags(ingest);
    AddEncoding(ingest);
    AddForModel("train", "Learn from the stored readings, and wait", "train air", RunTrain);
    AddQueryFlags(AddForModel("query", "Print estimates with error bars",
                              "query air --node 001001 --from 2024-03-01", RunQuery, query_));
    AddFormat(Add("list", "List the models", "list",
                  [this] { return RunList(Client(server_), invocation_); }));
    AddFormat(AddForModel("describe", "Show a model and what it has learned", "describe air",
                          RunDescribe),
              {"table", "json"});
    CLI::App& stencil =
        AddForModel("stencil", "Show the weights that predict a node from earlier steps",
                    "stencil air --node 001001", RunStencil, stencil_node_);
    stencil.add_option("--node", stencil_node_, "The node")->required();
    AddFormat(stencil);
    AddForModel("delete", "Delete a model and its readings", "delete air", RunDelete);
  }

  void AddFill() {
    CLI::App& fill =
        Add("fill", "Fill the gaps in a file, on a private temporary server",
            "fill readings.csv --nodes stations.csv > filled.csv", [this] {
              invocation_.model = "fill";
              return RunFill(invocation_, create_, ingest_, query_,
                             {"--device", device_, "--threads", std::to_string(threads_)});
            });
    AddIngestFlags(fill);
    AddCreateFlags(fill);
    AddQueryFlags(fill);
    fill.add_option("--device", device_, "The processor [auto]")
        ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
    fill.add_option("--threads", threads_, "CPU threads [all cores]")->check(CLI::Range(0, 1024));
    AddModelFlags(fill, create_.options);
  }

  void AddSimulate() {
    CLI::App& simulate =
        Add("simulate", "Write the paper's advection-diffusion data",
            "simulate sim --size 30 --seed 1", [this] { return RunSimulate(simulate_); });
    simulate.add_option("DIR", simulate_.directory, "Gets nodes, edges, readings and hidden.csv")
        ->required();
    simulate.option_defaults()->always_capture_default();
    simulate.add_option("--size", simulate_.size, "Sensors along each side")
        ->check(CLI::Range(3, 1000));
    simulate.add_option("--steps", simulate_.steps, "Hourly steps")
        ->check(CLI::Range(1, 1'000'000));
    simulate.add_option("--mask-width", simulate_.mask_width, "The side of the hidden square")
        ->check(CLI::Range(0, 1000));
    simulate.add_option("--noise", simulate_.noise, "The readings' noise sd")
        ->check(CLI::Range(0.0, 1e6));
    simulate.add_option("--seed", simulate_.seed, "Seeds the draw");
    simulate.add_flag("--turning-wind", simulate_.turning_wind,
                      "Turn the wind, and write it as covariates");
    simulate.add_flag("--overwrite", simulate_.overwrite,
                      "Write into a directory that is not empty");
  }

  CLI::App app_{"Fills the gaps in sensor networks, with error bars.", "stdgmrf"};
  std::map<const CLI::App*, std::function<absl::Status()>> actions_;
  std::string server_ = "127.0.0.1:50051";
  std::string format_;
  std::string stencil_node_;
  std::string device_ = "auto";
  int threads_ = 0;
  Invocation invocation_;
  CreateFlags create_;
  IngestFlags ingest_;
  QueryFlags query_;
  SimulateFlags simulate_;
};

}  // namespace
}  // namespace stdgmrf

int main(int argc, char** argv) {
  try {
    return stdgmrf::CommandLine().Run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "stdgmrf: " << error.what() << '\n';
    return stdgmrf::kFailure;
  }
}

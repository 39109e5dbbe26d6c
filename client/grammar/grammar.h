// The command line's grammar: which commands there are, and which flags each takes. What they do is
// in commands/.

#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <map>
#include <set>

#include "client/commands/commands.h"
#include "client/grammar/connection.h"

namespace stdgmrf {

// Where parsing leaves the values.
struct ParsedFlags {
  ConnectionFlags connection;
  Invocation invocation;
  std::string format;
  FileJob job;
  QueryFlags query;
  EvaluateFlags evaluate;
  SensorFlags sensors;
  InvalidateFlags invalidate;
  ArchiveFlags archive;
  SimulateFlags simulate;
  FeedFlags feed;
  SubscribeFlags subscribe;
  PublishFlags publish;
  BrokerOptions broker;
  std::string password_file;
  std::string node;
  std::string shell;
  int64_t version = 0;
  bool cancel = false;
};

void AddModelFlags(CLI::App& command, v1::ModelOptions& options);
std::string CompletionScript(const CLI::App& app, const std::string& shell);

class Grammar {
 public:
  Grammar();

  CLI::App& app() { return app_; }
  // After app().parse().
  absl::Status Run(const std::vector<std::string>& arguments);

 private:
  using Action = std::function<absl::Status()>;
  using ServerAction = std::function<absl::Status(const Client&, const Invocation&)>;

  CLI::App& Add(const char* name, const char* help, const std::string& example, Action action);
  CLI::App& AddForServer(const char* name, const char* help, const char* example,
                         const ServerAction& action);

  // For a command whose FILE may be a served model's name. `on_file` starts a server of its own.
  CLI::App& AddForFileOrModel(const char* name, const char* help, const char* example,
                              const Action& on_file, const ServerAction& on_model);

  // For a command that names a model. `run` takes the client, the invocation and `flags`.
  template <class Function, class... Flags>
  CLI::App& AddForModel(const char* name, const char* help, const char* example, Function run,
                        const Flags&... flags) {
    CLI::App& command = AddForServer(
        name, help, example, [run, &flags...](const Client& client, const Invocation& invocation) {
          return run(client, invocation, flags...);
        });
    command.add_option("NAME", flags_.invocation.model, "The model")->required();
    return command;
  }

  void AddFormat(CLI::App& command,
                 const std::vector<std::string>& formats = {"table", "csv", "json"});
  void AddZoneFlag(CLI::App& command);
  // After any FILE argument.
  void AddInputFlags(CLI::App& command);
  void AddNetworkFlags(CLI::App& command);
  void AddStepFlags(CLI::App& command);
  void AddSettings(CLI::App& command);
  void AddHolidaysAndReferences(CLI::App& command);
  void AddQuantityFlags(CLI::App& command, bool with_names);
  void AddIngestFlags(CLI::App& command);
  void AddFileJobFlags(CLI::App& command);
  void AddNodeAndQuantityFlags(CLI::App& command);
  void AddYesFlag(CLI::App& command);
  void AddReasonFlag(CLI::App& command);
  // After --from and --to.
  void AddPeriodFlags(CLI::App& command);
  void AddPlaceFlags(CLI::App& command);
  void AddAreaFlags(CLI::App& command);
  void AddProvenanceFlag(CLI::App& command);
  void AddRangeFlags(CLI::App& command);
  void AddLevelFlags(CLI::App& command);
  void AddUpdateFlags(CLI::App& command);
  void AddEstimateFlags(CLI::App& command);

  void AddFileCommands();
  void AddReportCommand();
  void AddModelCommands();
  void AddSubscribeCommand();
  void AddPublishCommand();
  void AddSensorCommands();
  void AddQuestions();
  void AddTrainingCommands();
  void AddTransferCommands();

  CLI::App app_{"Fills the gaps in sensor networks, with error bars.", "stdgmrf"};
  std::map<const CLI::App*, Action> actions_;
  std::set<const CLI::App*> either_way_;  // Those that take a file or a model.
  const char* group_ = "";                // Of the commands being added.
  ParsedFlags flags_;
  std::set<std::string> notes_;  // Those that have been shown.
};

}  // namespace stdgmrf

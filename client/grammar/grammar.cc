#include "client/grammar/grammar.h"

#include <unistd.h>

#include <filesystem>
#include <iostream>
#include <utility>

#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/commands/provenance.h"

namespace stdgmrf {
namespace {

// Every flag that may name a file to read.
std::vector<std::string> InputPaths(const ParsedFlags& flags) {
  const IngestFlags& ingest = flags.job.ingest;
  const NetworkFiles& network = flags.job.create.files;
  std::vector<std::string> paths = ingest.files;
  for (const auto* named : {&ingest.also, &ingest.covariates}) {
    for (const std::string& text : *named) paths.push_back(text.substr(text.find('=') + 1));
  }
  paths.insert(paths.end(),
               {network.nodes, network.edges, network.temporal_edges, network.composites,
                flags.job.create.holidays, flags.query.places, flags.query.area});
  return paths;
}

// A served model's name has no slash, and comes without a file of nodes.
bool NamesAModel(const FileJob& job) {
  const std::vector<std::string>& files = job.ingest.files;
  return files.size() == 1 && job.create.files.nodes.empty() && files[0] != "-" &&
         !std::filesystem::is_regular_file(files[0]) && files[0].find('/') == std::string::npos;
}

absl::Status CheckGeoTiffFlags(const QueryFlags& flags) {
  if (flags.grid.empty() || flags.quantity == kAllQuantities) {
    return absl::InvalidArgumentError(
        "--format geotiff needs a grid of one quantity, such as --grid 200x150");
  }
  return isatty(STDOUT_FILENO) == 0
             ? absl::OkStatus()
             : absl::InvalidArgumentError("a GeoTIFF is not text; save it, as with > map.tif");
}

}  // namespace

Grammar::Grammar() {
  ConnectionFlags& connection = flags_.connection;
  app_.set_version_flag("--version", STDGMRF_VERSION);
  app_.add_option("--server", connection.server,
                  "HOST:PORT, or replicas as A:PORT,B:PORT, or unix:PATH")
      ->envname("STDGMRF_SERVER")
      ->capture_default_str();
  app_.add_option("--token-file", connection.token_file,
                  "Holds the token, in place of STDGMRF_TOKEN")
      ->envname("STDGMRF_TOKEN_FILE");
  app_.add_flag("--tls", connection.tls, "Use TLS, and trust the system's authorities")
      ->envname("STDGMRF_TLS");
  app_.add_option("--tls-ca", connection.tls_ca, "Use TLS, and trust this PEM authority")
      ->envname("STDGMRF_TLS_CA");
  app_.add_option("--tls-cert", connection.tls_cert, "A PEM certificate, for mutual TLS")
      ->envname("STDGMRF_TLS_CERT");
  app_.add_option("--tls-key", connection.tls_key, "Its PEM key")->envname("STDGMRF_TLS_KEY");
  app_.add_option("--timeout", connection.timeout,
                  "Give up on a call after this long, such as 30s [never]");
  app_.add_option("--retry-for", connection.retry_for,
                  "Keep trying unavailable servers this long [30s if there are several]")
      ->envname("STDGMRF_RETRY_FOR");
  app_.require_subcommand(1);
  app_.fallthrough();
  AddFileCommands();
  AddModelCommands();
  AddSensorCommands();
  AddQuestions();
  AddTrainingCommands();
  AddTransferCommands();
}

absl::Status Grammar::Run(const std::vector<std::string>& arguments) {
  const std::map<std::string, OutputFormat> formats = {
      {"", isatty(STDOUT_FILENO) != 0 ? OutputFormat::kTable : OutputFormat::kCsv},
      {"table", OutputFormat::kTable},
      {"csv", OutputFormat::kCsv},
      {"line", OutputFormat::kLineProtocol},
      {"json", OutputFormat::kJson}};
  if (formats.contains(flags_.format)) flags_.invocation.format = formats.at(flags_.format);
  if (flags_.format == "wide") flags_.query.layout = EstimateLayout::kWide;
  if (flags_.format == "filled") flags_.query.layout = EstimateLayout::kFilled;
  if (flags_.format == "geojson") flags_.query.layout = EstimateLayout::kGeoJson;
  if (flags_.format == "geotiff") {
    flags_.query.layout = EstimateLayout::kGeoTiff;
    RETURN_IF_ERROR(CheckGeoTiffFlags(flags_.query));
  }
  if (!flags_.connection.timeout.empty()) flags_.query.reconnect = false;
  flags_.invocation.input.on_note = [this](const std::string& text) {
    if (notes_.insert(text).second) std::cerr << "note: " << text << '\n';
  };
  flags_.invocation.input.last_archive = std::make_shared<std::shared_ptr<Archive>>();
  const CLI::App* command = app_.get_subcommands().front();
  if (either_way_.contains(command) && NamesAModel(flags_.job))
    flags_.invocation.model = std::exchange(flags_.job.ingest.files, {})[0];
  if (!flags_.query.provenance.empty()) {
    ASSIGN_OR_RETURN(flags_.invocation.provenance,
                     BeginProvenance(flags_.query.provenance, arguments, InputPaths(flags_)));
    flags_.invocation.provenance.set_client_version(STDGMRF_VERSION);
  }
  return actions_.at(command)();
}

CLI::App& Grammar::Add(const char* name, const char* help, const std::string& example,
                       Action action) {
  CLI::App* command =
      app_.add_subcommand(name, help)->footer("Example: stdgmrf " + example)->group(group_);
  actions_[command] = std::move(action);
  return *command;
}

CLI::App& Grammar::AddForServer(const char* name, const char* help, const char* example,
                                const ServerAction& action) {
  return Add(name, help, example, [this, action]() -> absl::Status {
    ASSIGN_OR_RETURN(const ClientOptions options, ClientOptionsOf(flags_.connection));
    return action(Client(flags_.connection.server, options), flags_.invocation);
  });
}

CLI::App& Grammar::AddForFileOrModel(const char* name, const char* help, const char* example,
                                     const Action& on_file, const ServerAction& on_model) {
  CLI::App& command = Add(name, help, example, [this, name, on_file, on_model]() -> absl::Status {
    if (!flags_.job.ingest.files.empty()) {
      flags_.invocation.model = name;
      return on_file();
    }
    if (flags_.job.create.options.ByteSizeLong() > 0 || !flags_.job.create.quantities.empty()) {
      return absl::InvalidArgumentError("there is no file " + flags_.invocation.model +
                                        ", and a served model keeps its own model flags");
    }
    ASSIGN_OR_RETURN(const ClientOptions options, ClientOptionsOf(flags_.connection));
    return on_model(Client(flags_.connection.server, options), flags_.invocation);
  });
  either_way_.insert(&command);
  return command;
}

}  // namespace stdgmrf

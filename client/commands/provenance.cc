#include "client/commands/provenance.h"

#include <google/protobuf/util/json_util.h>
#include <openssl/evp.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/commands/answers.h"
#include "client/input/bytes/byte_source.h"

namespace stdgmrf {
namespace {

absl::StatusOr<std::string> Sha256Of(const std::string& path) {
  ASSIGN_OR_RETURN(ByteSource source, ByteSource::OfFile(path, {}));
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> hash(EVP_MD_CTX_new(),
                                                                     EVP_MD_CTX_free);
  bool sound = EVP_DigestInit(hash.get(), EVP_sha256()) == 1;
  for (bool more = true; more && sound;) {
    std::string bytes;
    ASSIGN_OR_RETURN(more, source.Read(bytes));
    sound = EVP_DigestUpdate(hash.get(), bytes.data(), bytes.size()) == 1;
  }
  std::string digest(EVP_MD_size(EVP_sha256()), '\0');
  if (!sound ||
      EVP_DigestFinal(hash.get(), reinterpret_cast<unsigned char*>(digest.data()), nullptr) != 1)
    return absl::InternalError("OpenSSL could not hash " + path);
  return absl::BytesToHexString(digest);
}

// The file that holds a path such as book.xlsx/sheet.
std::filesystem::path HolderOf(const std::filesystem::path& path) {
  std::error_code ignored;
  for (auto holder = path; holder.has_relative_path(); holder = holder.parent_path()) {
    if (std::filesystem::is_regular_file(holder, ignored)) return holder;
  }
  return path;
}

absl::Status AddSpansLeftOut(const Client& client, v1::Provenance& record) {
  const v1::Model& model = record.model();
  for (const v1::Sensor& sensor : model.network().sensors()) {
    for (const v1::Invalidation& invalid : sensor.invalidations()) {
      v1::Provenance::Span& span = *record.add_left_out();
      span.set_sensor(sensor.id());
      span.set_quantity(invalid.quantity());
      if (invalid.has_first_time()) *span.mutable_first_time() = invalid.first_time();
      if (invalid.has_last_time()) *span.mutable_last_time() = invalid.last_time();
      span.set_cause("invalid");
      span.set_reason(invalid.reason());
    }
  }
  // The quantities inform each other, so those that were not asked for matter too.
  const TimeGrid steps = StepsOf(model);
  v1::QuerySensorsRequest request;
  request.set_model(model.name());
  for (const v1::TrainedQuantity& quantity : model.status().serving().quantities()) {
    request.set_quantity(quantity.name());
    ASSIGN_OR_RETURN(const v1::QuerySensorsResponse states, client.QuerySensors(request));
    for (const v1::SensorStatus& sensor : states.sensors()) {
      for (const v1::HealthProblem& problem : sensor.problems()) {
        if (!problem.left_out()) continue;
        v1::Provenance::Span& span = *record.add_left_out();
        span.set_sensor(sensor.sensor());
        span.set_quantity(quantity.name());
        *span.mutable_first_time() = problem.start_time();
        span.set_cause(ProblemText(problem.kind()));
        if (!problem.has_end_time()) continue;
        const int64_t end = steps.StepOf(absl::ToUnixMicros(TimeOf(problem.end_time())));
        *span.mutable_last_time() = TimestampOf(absl::FromUnixMicros(steps.StartOf(end - 1)));
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Provenance> BeginProvenance(const std::string& file,
                                               const std::vector<std::string>& arguments,
                                               const std::vector<std::string>& paths) {
  v1::Provenance record;
  record.mutable_command()->Add(arguments.begin(), arguments.end());
  for (const std::string& path : paths) {
    const std::string holder = HolderOf(path);
    if (path.empty() || std::ranges::count(record.inputs(), holder, &v1::Provenance::Input::path))
      continue;
    std::error_code ignored;
    if (path == "-" || std::filesystem::is_other(holder, ignored)) {
      return absl::InvalidArgumentError(absl::StrCat("--provenance cannot hash ", Excerpt(path),
                                                     ", which is a pipe; save it to a file"));
    }
    if (std::filesystem::equivalent(holder, file, ignored))
      return absl::InvalidArgumentError("--provenance would replace " + holder +
                                        ", which is an input; name a new file");
    v1::Provenance::Input& input = *record.add_inputs();
    input.set_path(holder);
    ASSIGN_OR_RETURN(*input.mutable_sha256(), Sha256Of(holder));
  }
  return record;
}

absl::Status WriteProvenance(const Client& client, const Invocation& invocation,
                             const QueryFlags& flags, int64_t parameter_version,
                             int64_t data_revision) {
  if (flags.provenance.empty()) return absl::OkStatus();
  v1::Provenance record = invocation.provenance;
  ASSIGN_OR_RETURN(*record.mutable_model(), client.GetModel(invocation.model, v1::MODEL_VIEW_FULL));
  record.set_server_version(record.model().status().server_version());
  *record.mutable_time() = TimestampOf(absl::Now());
  record.set_parameter_version(parameter_version);
  record.set_data_revision(data_revision);
  RETURN_IF_ERROR(AddSpansLeftOut(client, record));
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.preserve_proto_field_names = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(record, &json, options).ok())
    return absl::InvalidArgumentError("--provenance needs arguments and file names in UTF-8");
  if (std::ofstream(flags.provenance) << json << std::flush) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("cannot write ", flags.provenance, ": ", std::strerror(errno)));
}

}  // namespace stdgmrf

#include "server/rpc/service.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"
#include "proto/forms/columns.h"
#include "server/data/history.h"
#include "server/data/observations.h"
#include "server/data/reading_changes.h"
#include "server/data/spec_changes.h"
#include "server/data/version_history.h"
#include "server/data/writes.h"
#include "server/query/query.h"
#include "server/rpc/watch_stream.h"
#include "server/serving/reading_edits.h"
#include "server/spec/inferred_steps.h"
#include "server/spec/model_edits.h"
#include "server/training/model_evaluation.h"
#include "server/transfer/transfer.h"
#include "stdgmrf/v1/service.grpc.pb.h"

namespace stdgmrf {
namespace {

using Context = grpc::ServerContext;
using enum Role;
constexpr CallKind kBrief = CallKind::kBrief;
constexpr CallKind kCompute = CallKind::kCompute;

template <class Stream, class Message>
absl::Status Send(Call& call, Stream& stream, const Message& message) {
  // A message of rows takes several times its size on the wire, and is held in both forms.
  constexpr int64_t kExpansion = 5;
  return call.Send(kExpansion * static_cast<int64_t>(message.ByteSizeLong()),
                   [&] { return stream.Write(message); });
}

template <class Message>
absl::Status Reply(absl::StatusOr<Message> result, Message* response) {
  if (result.ok()) *response = std::move(*result);
  return result.status();
}

class Service final : public v1::InferenceService::WithCallbackMethod_WatchPosterior<
                          v1::InferenceService::Service> {
 public:
  Service(Registry& registry, const RpcCalls& calls) : registry_(registry), calls_(calls) {}

  grpc::Status CreateModel(Context* context, const v1::CreateModelRequest* request,
                           v1::Model* response) override {
    return calls_.Handle({"CreateModel", kAdmin, kCompute, request->model_id()}, *context,
                         [&](Call&) -> absl::Status {
                           return Reply(registry_.Create(*request, calls_.CallerOf(*context)),
                                        response);
                         });
  }

  grpc::Status GetModel(Context* context, const v1::GetModelRequest* request,
                        v1::Model* response) override {
    return calls_.Handle({"GetModel", kRead, kBrief, request->name()}, *context,
                         [&](Call&) -> absl::Status {
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
                           *response = registry_.Describe(*model, request->view());
                           return absl::OkStatus();
                         });
  }

  grpc::Status ListModels(Context* context, const v1::ListModelsRequest* request,
                          v1::ListModelsResponse* response) override {
    return calls_.Handle({"ListModels", kRead, kBrief}, *context, [&](Call&) -> absl::Status {
      return Reply(registry_.List(*request), response);
    });
  }

  grpc::Status UpdateModel(Context* context, const v1::UpdateModelRequest* request,
                           v1::Model* response) override {
    return calls_.Handle({"UpdateModel", kAdmin, kCompute, request->model().name()}, *context,
                         [&](Call&) -> absl::Status {
                           return Reply(Edit(*request, AuthorOf(*context, *request)), response);
                         });
  }

  grpc::Status UpdateSensors(Context* context, const v1::UpdateSensorsRequest* request,
                             v1::Model* response) override {
    return calls_.Handle({"UpdateSensors", kAdmin, kCompute, request->model()}, *context,
                         [&](Call&) -> absl::Status {
                           return Reply(Edit(*request, AuthorOf(*context, *request)), response);
                         });
  }

  grpc::Status ListHistory(Context* context, const v1::ListHistoryRequest* request,
                           v1::ListHistoryResponse* response) override {
    return calls_.Handle({"ListHistory", kRead, kBrief, request->model()}, *context,
                         [&](Call&) -> absl::Status {
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->model()));
                           return Reply(stdgmrf::ListHistory(*model->record, *request), response);
                         });
  }

  grpc::Status InferSteps(Context* context, const v1::InferStepsRequest* request,
                          v1::InferStepsResponse* response) override {
    return calls_.Handle(
        {"InferSteps", kWrite, CallKind::kWrite}, *context,
        [&](Call&) -> absl::Status { return Reply(StepsFor(*request), response); });
  }

  grpc::Status DeleteModel(Context* context, const v1::DeleteModelRequest* request,
                           google::protobuf::Empty* /*response*/) override {
    return calls_.Handle({"DeleteModel", kAdmin, kBrief, request->name()}, *context,
                         [&](Call&) -> absl::Status { return registry_.Delete(request->name()); });
  }

  grpc::Status WriteObservations(Context* context, const v1::WriteObservationsRequest* request,
                                 v1::WriteObservationsResponse* response) override {
    return calls_.Handle({"WriteObservations", kWrite, CallKind::kWrite}, *context,
                         [&](Call&) -> absl::Status { return Reply(Write(*request), response); });
  }

  grpc::Status StreamObservations(
      Context* context,
      grpc::ServerReaderWriter<v1::WriteObservationsResponse, v1::WriteObservationsRequest>* stream)
      override {
    return calls_.Handle({"StreamObservations", kWrite, CallKind::kWrite}, *context,
                         [&](Call& call) -> absl::Status {
                           for (v1::WriteObservationsRequest request; stream->Read(&request);) {
                             ASSIGN_OR_RETURN(const auto response, Write(request));
                             RETURN_IF_ERROR(Send(call, *stream, response));
                           }
                           return absl::OkStatus();
                         });
  }

  grpc::Status InvalidateReadings(Context* context, const v1::InvalidateReadingsRequest* request,
                                  v1::AffectedReadings* response) override {
    return calls_.Handle(
        {"InvalidateReadings", kWrite, CallKind::kWrite}, *context, [&](Call&) -> absl::Status {
          ASSIGN_OR_RETURN(*response, Invalidate(registry_, *request, calls_.CallerOf(*context)));
          return absl::OkStatus();
        });
  }

  grpc::Status DeleteReadings(Context* context, const v1::DeleteReadingsRequest* request,
                              v1::AffectedReadings* response) override {
    return calls_.Handle(
        {"DeleteReadings", kAdmin, CallKind::kWrite}, *context, [&](Call&) -> absl::Status {
          ASSIGN_OR_RETURN(*response, Erase(registry_, *request, calls_.CallerOf(*context)));
          return absl::OkStatus();
        });
  }

  grpc::Status PreviewRetention(Context* context, const v1::PreviewRetentionRequest* request,
                                v1::AffectedReadings* response) override {
    return calls_.Handle({"PreviewRetention", kRead, kCompute, request->model()}, *context,
                         [&](Call&) -> absl::Status {
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->model()));
                           return Reply(stdgmrf::PreviewRetention(*model->record, *request),
                                        response);
                         });
  }

  grpc::Status TrainModel(Context* context, const v1::TrainModelRequest* request,
                          grpc::ServerWriter<v1::TrainModelResponse>* stream) override {
    return calls_.Handle({"TrainModel", kAdmin, kCompute, request->name()}, *context,
                         [&](Call& call) -> absl::Status {
                           RETURN_IF_ERROR(registry_.MendParameters(request->name()));
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
                           RETURN_IF_ERROR(model->record->CurrentRevision().status());
                           ASSIGN_OR_RETURN(const std::string event,
                                            EventOf(registry_.Now(), AuthorOf(*context, *request),
                                                    v1::HistoryEvent::ACTION_TRAIN, ""));
                           RETURN_IF_ERROR(registry_.store().AddEvent(model->record->key(), event));
                           v1::TrainModelResponse response;
                           const auto report = [&](int done, int total) {
                             response.set_completed_iterations(done);
                             response.set_total_iterations(total);
                             return Send(call, *stream, response);
                           };
                           ASSIGN_OR_RETURN(v1::ParameterVersion version,
                                            registry_.trainings().Request(*model->record, report));
                           response.set_completed_iterations(response.total_iterations());
                           *response.mutable_version() = std::move(version);
                           return Send(call, *stream, response);
                         });
  }

  grpc::Status CancelTraining(Context* context, const v1::CancelTrainingRequest* request,
                              google::protobuf::Empty* /*response*/) override {
    return calls_.Handle({"CancelTraining", kAdmin, kBrief, request->name()}, *context,
                         [&](Call&) -> absl::Status {
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
                           return registry_.trainings().Cancel(*model->record);
                         });
  }

  grpc::Status ListVersions(Context* context, const v1::ListVersionsRequest* request,
                            v1::ListVersionsResponse* response) override {
    return calls_.Handle({"ListVersions", kRead, kBrief, request->model()}, *context,
                         [&](Call&) -> absl::Status {
                           ASSIGN_OR_RETURN(const auto model, registry_.Find(request->model()));
                           return Reply(stdgmrf::ListVersions(*model->record), response);
                         });
  }

  grpc::Status PinVersion(Context* context, const v1::PinVersionRequest* request,
                          v1::Model* response) override {
    return calls_.Handle(
        {"PinVersion", kAdmin, kBrief, request->model()}, *context, [&](Call&) -> absl::Status {
          const auto pin = [&](ModelRecord& model) {
            const Author author = AuthorOf(*context, *request);
            return request->version() == 0 ? RollBack(model, author)
                                           : Pin(model, request->version(), author);
          };
          return Reply(registry_.Update(request->model(), pin), response);
        });
  }

  grpc::Status UnpinVersion(Context* context, const v1::UnpinVersionRequest* request,
                            v1::Model* response) override {
    return calls_.Handle({"UnpinVersion", kAdmin, kBrief, request->model()}, *context,
                         [&](Call&) -> absl::Status {
                           const auto unpin = [&](ModelRecord& model) {
                             return Unpin(model, AuthorOf(*context, *request));
                           };
                           return Reply(registry_.Update(request->model(), unpin), response);
                         });
  }

  grpc::Status EvaluateModel(Context* context, const v1::EvaluateModelRequest* request,
                             grpc::ServerWriter<v1::EvaluateModelResponse>* stream) override {
    return calls_.Handle(
        {"EvaluateModel", kAdmin, kCompute, request->name()}, *context,
        [&](Call& call) -> absl::Status {
          ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
          v1::EvaluateModelResponse response;
          const auto report = [&](int done, int total) {
            if (context->IsCancelled()) return absl::CancelledError("the client hung up");
            // Only the training counts, and in at most a hundred messages.
            if (total < response.total_iterations() ||
                100 * int64_t{done - response.completed_iterations()} < std::max(total, 1))
              return absl::OkStatus();
            response.set_completed_iterations(done);
            response.set_total_iterations(total);
            return Send(call, *stream, response);
          };
          ASSIGN_OR_RETURN(
              v1::Evaluation evaluation,
              stdgmrf::EvaluateModel(*model->record, registry_.jobs(), *request, report));
          *response.mutable_evaluation() = std::move(evaluation);
          return Send(call, *stream, response);
        });
  }

  grpc::Status QueryPosterior(Context* context, const v1::QueryPosteriorRequest* request,
                              grpc::ServerWriter<v1::QueryPosteriorResponse>* stream) override {
    return calls_.Handle(
        {"QueryPosterior", kRead, kCompute, request->model()}, *context,
        [&](Call& call) -> absl::Status {
          return stdgmrf::QueryPosterior(
              registry_, *request, call,
              [&](const v1::QueryPosteriorResponse& part) { return Send(call, *stream, part); });
        });
  }

  grpc::ServerWriteReactor<v1::WatchPosteriorResponse>* WatchPosterior(
      grpc::CallbackServerContext* context, const v1::WatchPosteriorRequest* request) override {
    return StartWatchStream(calls_, *context, registry_, *request);
  }

  grpc::Status QueryAverages(Context* context, const v1::QueryAveragesRequest* request,
                             grpc::ServerWriter<v1::QueryAveragesResponse>* stream) override {
    return calls_.Handle(
        {"QueryAverages", kRead, kCompute, request->model()}, *context,
        [&](Call& call) -> absl::Status {
          return stdgmrf::QueryAverages(
              registry_, *request, call,
              [&](const v1::QueryAveragesResponse& part) { return Send(call, *stream, part); });
        });
  }

  grpc::Status QueryReport(Context* context, const v1::QueryReportRequest* request,
                           grpc::ServerWriter<v1::QueryReportResponse>* stream) override {
    return calls_.Handle({"QueryReport", kRead, kCompute, request->model()}, *context,
                         [&](Call& call) -> absl::Status {
                           return stdgmrf::QueryReport(registry_, *request, call,
                                                       [&](const v1::QueryReportResponse& part) {
                                                         return Send(call, *stream, part);
                                                       });
                         });
  }

  grpc::Status SamplePosterior(Context* context, const v1::SamplePosteriorRequest* request,
                               grpc::ServerWriter<v1::SamplePosteriorResponse>* stream) override {
    return calls_.Handle(
        {"SamplePosterior", kRead, kCompute, request->model()}, *context,
        [&](Call& call) -> absl::Status {
          return stdgmrf::SamplePosterior(
              registry_, *request, call,
              [&](const v1::SamplePosteriorResponse& part) { return Send(call, *stream, part); });
        });
  }

  grpc::Status QuerySensors(Context* context, const v1::QuerySensorsRequest* request,
                            grpc::ServerWriter<v1::QuerySensorsResponse>* stream) override {
    return calls_.Handle({"QuerySensors", kRead, kCompute, request->model()}, *context,
                         [&](Call& call) -> absl::Status {
                           return stdgmrf::QuerySensors(registry_, *request, call,
                                                        [&](const v1::QuerySensorsResponse& part) {
                                                          return Send(call, *stream, part);
                                                        });
                         });
  }

  grpc::Status GetStencil(Context* context, const v1::GetStencilRequest* request,
                          v1::Stencil* response) override {
    return calls_.Handle({"GetStencil", kRead, kCompute, request->model()}, *context,
                         [&](Call& call) -> absl::Status {
                           return Reply(stdgmrf::GetStencil(registry_, *request, call), response);
                         });
  }

  grpc::Status ExportModel(Context* context, const v1::ExportModelRequest* request,
                           grpc::ServerWriter<v1::ModelPart>* stream) override {
    return calls_.Handle({"ExportModel", kAdmin, kCompute, request->name()}, *context,
                         [&](Call& call) -> absl::Status {
                           // It holds a view of the database open meanwhile.
                           call.set_patience(std::chrono::minutes(1));
                           return stdgmrf::ExportModel(registry_, request->name(),
                                                       [&](const v1::ModelPart& part) {
                                                         return Send(call, *stream, part);
                                                       });
                         });
  }

  grpc::Status ImportModel(Context* context, grpc::ServerReader<v1::ModelPart>* stream,
                           v1::Model* response) override {
    return calls_.Handle({"ImportModel", kAdmin, kCompute}, *context, [&](Call&) {
      return Reply(stdgmrf::ImportModel(
                       registry_, [stream](v1::ModelPart& part) { return stream->Read(&part); },
                       calls_.CallerOf(*context)),
                   response);
    });
  }

 private:
  template <class Request>
  Author AuthorOf(const Context& context, const Request& request) const {
    return {calls_.CallerOf(context), request.reason()};
  }

  absl::StatusOr<v1::WriteObservationsResponse> Write(const v1::WriteObservationsRequest& request) {
    ASSIGN_OR_RETURN(const auto model, registry_.FindToWrite(request.model()));
    const int64_t budget = registry_.jobs().memory_budget();
    if (!request.has_columns()) return StoreObservations(*model->record, request, budget);
    v1::WriteObservationsRequest rows = request;
    RETURN_IF_ERROR(Unpack(rows, kMostObservationsPerWrite));
    return StoreObservations(*model->record, rows, budget);
  }

  absl::StatusOr<v1::Model> Edit(const v1::UpdateModelRequest& request, const Author& author) {
    return registry_.Update(request.model().name(), [&](ModelRecord& model) -> absl::Status {
      if (std::ranges::count(request.update_mask().paths(), "retention") > 0) {
        ASSIGN_OR_RETURN(const int64_t retention,
                         ToMicros(request.model().retention(), "retention"));
        RETURN_IF_ERROR(CheckRetention(retention, model.state().spec->grid));
      }
      const auto event = EventOf(model.Now(), author, v1::HistoryEvent::ACTION_UPDATE,
                                 ChangeText(model.state().spec->message, request));
      return ChangeAndRelearn(model, /*relearns=*/false, event,
                              [&](v1::Model& message) { return ApplyEdit(request, message); });
    });
  }

  absl::StatusOr<v1::Model> Edit(const v1::UpdateSensorsRequest& request, const Author& author) {
    return registry_.Update(request.model(), [&](ModelRecord& model) -> absl::Status {
      const int64_t latest_time =
          std::min(model.state().data.last_time, EarlyFrom(*model.state().spec, model.Now()) - 1);
      const auto event =
          EventOf(model.Now(), author, v1::HistoryEvent::ACTION_SENSORS, ChangeText(request));
      return ChangeAndRelearn(
          model, !request.accept().empty() || request.has_move_time(), event,
          [&](v1::Model& message) { return ApplyEdit(request, latest_time, message); });
    });
  }

  // Other references always need a training, and a change of labels can bring them.
  absl::Status ChangeAndRelearn(ModelRecord& model, bool relearns,
                                const absl::StatusOr<std::string>& event,
                                absl::FunctionRef<absl::Status(v1::Model&)> edit) {
    const ModelState before = model.state();
    RETURN_IF_ERROR(ChangeSpec(model, registry_.jobs().memory_budget(), event, edit));
    if (relearns || before.spec->options.references != model.state().spec->options.references)
      registry_.trainings().Relearn(model);
    return absl::OkStatus();
  }

  Registry& registry_;
  const RpcCalls& calls_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(Registry& registry, const RpcCalls& calls) {
  return std::make_unique<Service>(registry, calls);
}

}  // namespace stdgmrf

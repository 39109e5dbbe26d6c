#include "server/rpc/watch_stream.h"

#include <mutex>

#include "server/query/watch.h"

namespace stdgmrf {
namespace {

class WatchStream final : public grpc::ServerWriteReactor<v1::WatchPosteriorResponse> {
 public:
  WatchStream(const RpcCalls& calls, const grpc::CallbackServerContext& context,
              const std::string& model)
      : calls_(calls),
        call_(calls.Begin({kMethod, Role::kRead, CallKind::kWatch, model}, context)) {}

  void Start(std::shared_ptr<WatchStream> self, Registry& registry,
             const v1::WatchPosteriorRequest& request) {
    {
      const std::lock_guard lock(mutex_);
      self_ = std::move(self);
      // Whoever calls the listener shares ownership of the whole stream meanwhile.
      const std::shared_ptr<SnapshotSource::Listener> listener(self_, &listener_);
      watch_ = call_.ok() ? Watch::Open(registry, request, listener) : call_.status();
    }
    Pump();
  }

  void OnWriteDone(bool ok) override {
    {
      const std::lock_guard lock(mutex_);
      busy_ = false;
      hung_up_ = hung_up_ || !ok;
    }
    Pump();
  }

  void OnCancel() override {
    {
      const std::lock_guard lock(mutex_);
      hung_up_ = true;
    }
    Pump();
  }

  void OnDone() override {
    std::shared_ptr<WatchStream> last;
    const std::lock_guard lock(mutex_);
    last.swap(self_);
    call_ = absl::CancelledError();
    watch_ = absl::CancelledError();
  }

 private:
  // Starts the next write, or the end, unless one is under way. gRPC is called without the lock.
  void Pump() {
    std::unique_lock lock(mutex_);
    if (busy_) return;
    absl::StatusOr<std::optional<v1::WatchPosteriorResponse>> next =
        absl::CancelledError("the client hung up");
    if (!hung_up_) next = watch_.ok() ? watch_->Next() : watch_.status();
    if (next.ok() && !*next) return;
    busy_ = true;
    if (next.ok()) {
      message_ = std::move(**next);
      lock.unlock();
      StartWrite(&message_);
    } else {
      const grpc::Status status = calls_.End(kMethod, start_, next.status());
      lock.unlock();
      Finish(status);
    }
  }

  static constexpr const char* kMethod = "WatchPosterior";

  const RpcCalls& calls_;
  const RpcCalls::Time start_ = RpcCalls::Time::clock::now();
  SnapshotSource::Listener listener_ = [this] { Pump(); };
  std::mutex mutex_;
  std::shared_ptr<WatchStream> self_;
  absl::StatusOr<std::unique_ptr<Call>> call_;
  absl::StatusOr<Watch> watch_;
  v1::WatchPosteriorResponse message_;
  bool busy_ = false;  // Stays set after the end.
  bool hung_up_ = false;
};

}  // namespace

grpc::ServerWriteReactor<v1::WatchPosteriorResponse>* StartWatchStream(
    const RpcCalls& calls, const grpc::CallbackServerContext& context, Registry& registry,
    const v1::WatchPosteriorRequest& request) {
  const auto stream = std::make_shared<WatchStream>(calls, context, request.model());
  stream->Start(stream, registry, request);
  return stream.get();
}

}  // namespace stdgmrf

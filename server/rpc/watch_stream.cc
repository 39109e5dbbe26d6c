#include "server/rpc/watch_stream.h"

#include <mutex>

#include "server/query/watch.h"

namespace stdgmrf {
namespace {

class WatchStream final : public grpc::ServerWriteReactor<v1::WatchPosteriorResponse> {
 public:
  WatchStream(Calls& calls, const grpc::CallbackServerContext& context)
      : call_(std::in_place, calls, Method{"WatchPosterior", Role::kRead, CallKind::kWatch},
              context) {}

  void Start(std::shared_ptr<WatchStream> self, Registry& registry,
             const v1::WatchPosteriorRequest& request) {
    {
      const std::lock_guard lock(mutex_);
      self_ = std::move(self);
      // Whoever calls the listener shares ownership of the whole stream meanwhile.
      const std::shared_ptr<SnapshotCache::Listener> listener(self_, &listener_);
      watch_ = call_->refusal().ok() ? Watch::Open(registry, request, listener) : call_->refusal();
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
    call_.reset();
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
      const grpc::Status status = call_->End(next.status());
      lock.unlock();
      Finish(status);
    }
  }

  SnapshotCache::Listener listener_ = [this] { Pump(); };
  std::mutex mutex_;
  std::shared_ptr<WatchStream> self_;
  std::optional<Calls::Call> call_;
  absl::StatusOr<Watch> watch_;
  v1::WatchPosteriorResponse message_;
  bool busy_ = false;  // Stays set after the end.
  bool hung_up_ = false;
};

}  // namespace

grpc::ServerWriteReactor<v1::WatchPosteriorResponse>* StartWatchStream(
    Calls& calls, const grpc::CallbackServerContext& context, Registry& registry,
    const v1::WatchPosteriorRequest& request) {
  const auto stream = std::make_shared<WatchStream>(calls, context);
  stream->Start(stream, registry, request);
  return stream.get();
}

}  // namespace stdgmrf

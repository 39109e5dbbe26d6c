// Serves WatchPosterior through gRPC's callback API, so that an open stream holds no thread.

#pragma once

#include <grpcpp/support/server_callback.h>

#include "server/rpc/rpc_calls.h"

namespace stdgmrf {

// The stream owns itself until gRPC is done with it.
grpc::ServerWriteReactor<v1::WatchPosteriorResponse>* StartWatchStream(
    const RpcCalls& calls, const grpc::CallbackServerContext& context, Registry& registry,
    const v1::WatchPosteriorRequest& request);

}  // namespace stdgmrf

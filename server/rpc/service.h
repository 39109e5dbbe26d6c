// stdgmrf.v1.InferenceService, as a thin layer over the registry and the queries.

#pragma once

#include <memory>

#include "server/rpc/rpc_calls.h"

namespace grpc {
class Service;
}  // namespace grpc

namespace stdgmrf {

std::unique_ptr<grpc::Service> MakeService(Registry& registry, const RpcCalls& calls);

}  // namespace stdgmrf

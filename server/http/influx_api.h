// As much of InfluxDB's HTTP API, versions 1 and 2, as Telegraf and its clients need to write.

#pragma once

#include <string>
#include <vector>

#include "server/http/http_message.h"
#include "server/serving/registry.h"

namespace stdgmrf {

inline constexpr size_t kLargestWrite = 32 << 20;  // Plain or compressed.

// What may be the token, in InfluxDB's ways of sending credentials. The user's name is ignored.
// The parameter `p` counts only `in_url`, since URLs end up in logs.
std::vector<std::string> InfluxTokens(const HttpRequest& head, bool in_url);

HttpResponse InfluxPing(const HttpRequest& head);
HttpResponse InfluxHealth();
// Only CREATE DATABASE, which Telegraf sends first. It creates nothing, and says whether the model
// exists.
absl::StatusOr<HttpResponse> InfluxQuery(Registry& registry, const HttpRequest& request);

// The id of the model that a write is for.
std::string InfluxModel(const HttpRequest& head);
absl::StatusOr<HttpResponse> InfluxWrite(Registry& registry, HttpRequest& request);
// Senders drop a batch on a 4xx status, 429 included. So whatever a retry could store gets 503.
HttpResponse InfluxWriteError(const absl::Status& status);

}  // namespace stdgmrf

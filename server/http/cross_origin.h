// Lets the pages of chosen origins call the server from a browser, by CORS. No other page may.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "server/http/http_message.h"

namespace stdgmrf {

class CrossOrigin {
 public:
  // As browsers write them, such as https://dash.example, or * for all.
  explicit CrossOrigin(std::vector<std::string> origins) : origins_(std::move(origins)) {}

  bool Allows(const HttpRequest& head) const;
  // The answer, if the request is a browser's question of what it may send.
  std::optional<HttpResponse> Preflight(const HttpRequest& head) const;
  // For every response.
  void AddHeaders(const HttpRequest& head, HttpResponse& response) const;

 private:
  std::vector<std::string> origins_;
};

}  // namespace stdgmrf

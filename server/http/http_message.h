// An HTTP request and its response, apart from the library that carries them.

#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "server/admission/message_memory.h"

namespace stdgmrf {

using UrlParameters = std::multimap<std::string, std::string>;

// Of a query string or a form.
UrlParameters ParseParameters(absl::string_view text);

struct HttpRequest {
  // From the request line's target, such as /write?db=air.
  void SetTarget(absl::string_view target);
  // Both are empty if there is none.
  std::string Header(const std::string& lower_case_name) const;
  std::string Parameter(const std::string& name) const;

  std::string method;
  std::string path;
  UrlParameters parameters;
  std::map<std::string, std::string> headers;  // By name, in lower case.
  std::string body;
};

inline constexpr const char* kPolicyHeader = "Content-Security-Policy";
// Lets a page load only this server's files and, if it is given, the images of one other origin.
std::string ContentPolicy(absl::string_view image_origin = "");

struct HttpResponse {
  static HttpResponse Json(std::string text) { return {200, "application/json", std::move(text)}; }
  // Every error's body is {"message": "..."}.
  static HttpResponse Error(int status, absl::string_view message);
  static HttpResponse Error(const absl::Status& status);

  int status = 200;
  std::string type;
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  // The rest of the body, and what counts its memory.
  std::deque<std::string> chunks;
  std::shared_ptr<MessageMemory::Holding> holding;
};

}  // namespace stdgmrf

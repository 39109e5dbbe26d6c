#include "server/http/http_message.h"

#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/json_text.h"

namespace stdgmrf {
namespace {

// A percent sign that starts no escape stands for itself.
std::string PercentDecoded(absl::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '%' && i + 2 < text.size() && absl::ascii_isxdigit(text[i + 1]) &&
        absl::ascii_isxdigit(text[i + 2])) {
      unsigned char byte = 0;
      std::from_chars(&text[i + 1], &text[i + 1] + 2, byte, 16);
      decoded.push_back(static_cast<char>(byte));
      i += 2;
    } else {
      decoded.push_back(text[i]);
    }
  }
  return decoded;
}

}  // namespace

UrlParameters ParseParameters(absl::string_view text) {
  const std::string spaced = absl::StrReplaceAll(text, {{"+", " "}});
  UrlParameters parameters;
  for (const absl::string_view part : absl::StrSplit(spaced, '&', absl::SkipEmpty())) {
    const std::pair<absl::string_view, absl::string_view> pair =
        absl::StrSplit(part, absl::MaxSplits('=', 1));
    parameters.emplace(PercentDecoded(pair.first), PercentDecoded(pair.second));
  }
  return parameters;
}

void HttpRequest::SetTarget(absl::string_view target) {
  const std::pair<absl::string_view, absl::string_view> parts =
      absl::StrSplit(target, absl::MaxSplits('?', 1));
  path = PercentDecoded(parts.first);
  parameters = ParseParameters(parts.second);
}

std::string HttpRequest::Header(const std::string& lower_case_name) const {
  const auto found = headers.find(lower_case_name);
  return found == headers.end() ? "" : found->second;
}

std::string HttpRequest::Parameter(const std::string& name) const {
  return parameters.contains(name) ? parameters.lower_bound(name)->second : "";
}

std::string ContentPolicy(absl::string_view image_origin) {
  return absl::StrCat("default-src 'self'; img-src 'self' data:", image_origin.empty() ? "" : " ",
                      image_origin, "; base-uri 'none'; form-action 'none'");
}

HttpResponse HttpResponse::Error(int status, absl::string_view message) {
  std::string json = R"({"message":)";
  AppendJsonText(message, json);
  HttpResponse response = {status, "application/json", json + "}\n"};
  if (status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (status == 429 || status == 503) response.headers.emplace_back("Retry-After", "1");
  return response;
}

HttpResponse HttpResponse::Error(const absl::Status& status) {
  using enum absl::StatusCode;
  const std::map<absl::StatusCode, int> codes = {
      {kInvalidArgument, 400},   {kOutOfRange, 400},  {kUnauthenticated, 401},
      {kPermissionDenied, 403},  {kNotFound, 404},    {kFailedPrecondition, 409},
      {kResourceExhausted, 429}, {kUnavailable, 503}, {kCancelled, 504}};
  return Error(codes.contains(status.code()) ? codes.at(status.code()) : 500, status.message());
}

}  // namespace stdgmrf

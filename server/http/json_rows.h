// Writes an array of flat JSON objects, one to a line.

#pragma once

#include <cmath>
#include <string>
#include <utility>

#include "base/json_text.h"
#include "base/number_text.h"
#include "server/http/reply_body.h"
#include "server/spec/instants.h"

namespace stdgmrf {

class JsonRows {
 public:
  // The body must outlive it.
  explicit JsonRows(ReplyBody& body) : body_(body) {}

  JsonRows& Row() {
    const bool first = text_.empty();
    body_.Append(text_);
    text_ = first ? "[\n{" : "},\n{";
    return *this;
  }
  JsonRows& Text(absl::string_view name, absl::string_view value) {
    Raw(name, "");
    AppendJsonText(value, text_);
    return *this;
  }
  JsonRows& Number(const char* name, double value, bool present = true) {
    return Raw(name, present && std::isfinite(value) ? NumberText(value) : "null");
  }
  // For a reading, which keeps every digit.
  JsonRows& Exact(const char* name, double value, bool present) {
    return Raw(name, present ? ExactNumber(value) : "null");
  }
  JsonRows& Flag(const char* name, bool value) { return Raw(name, value ? "true" : "false"); }
  JsonRows& Time(const char* name, const google::protobuf::Timestamp& time, bool present = true) {
    return present ? Text(name, FormatMicros(ToMicros(time, name).value_or(0))) : Raw(name, "null");
  }

  // An error once the body has no room, which should end the query.
  const absl::Status& status() const { return body_.status(); }
  void Finish() { body_.Append(text_.empty() ? "[]\n" : text_ + "}\n]\n"); }

 private:
  JsonRows& Raw(absl::string_view name, absl::string_view value) {
    if (text_.back() != '{') text_.push_back(',');
    AppendJsonText(name, text_);
    absl::StrAppend(&text_, ":", value);
    return *this;
  }

  ReplyBody& body_;
  std::string text_;  // Of the last row.
};

}  // namespace stdgmrf

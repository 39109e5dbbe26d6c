// Measures how deeply JSON nests. Protobuf's parser does not bound its lists, and would run out of
// stack or memory on a few hundred kilobytes of brackets.

#pragma once

#include <algorithm>

#include "absl/strings/string_view.h"

namespace stdgmrf {

// Calls `visit` with the position of each bracket, comma and colon that is not within a text.
template <class Visitor>
void ForEachJsonSign(absl::string_view json, const Visitor& visit) {
  // That parser also takes text in single quotes.
  char quote = 0;
  for (size_t i = 0; i < json.size(); ++i) {
    const char c = json[i];
    if (quote != 0) {
      if (c == '\\') ++i;
      if (c == quote) quote = 0;
    } else if (c == '"' || c == '\'') {
      quote = c;
    } else if (c == '[' || c == '{' || c == ']' || c == '}' || c == ',' || c == ':') {
      visit(i);
    }
  }
}

inline int NestingDepth(absl::string_view json) {
  int depth = 0;
  int deepest = 0;
  ForEachJsonSign(json, [&](size_t i) {
    if (json[i] == '[' || json[i] == '{') deepest = std::max(deepest, ++depth);
    if (json[i] == ']' || json[i] == '}') --depth;
  });
  return deepest;
}

}  // namespace stdgmrf

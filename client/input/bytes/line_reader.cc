#include "client/input/bytes/line_reader.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// macOS writes "é" as a letter and an accent, which must be the same id as elsewhere.
void ComposeAccents(std::string& line) {
  constexpr unsigned char kFirstLeadOfAMark = 0xcc;
  if (std::ranges::none_of(line, [](unsigned char c) { return c >= kFirstLeadOfAMark; })) return;
  utf8proc_uint8_t* composed = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(line.data()), std::ssize(line),
                   &composed, static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE));
  if (size >= 0) line.assign(reinterpret_cast<const char*>(composed), size);
  std::free(composed);
}

}  // namespace

absl::StatusOr<LineReader> LineReader::Start(ByteSource source, const InputOptions& options) {
  ASSIGN_OR_RETURN(TextDecoder decoder, TextDecoder::Start(std::move(source), options));
  return LineReader(std::move(decoder), options);
}

absl::StatusOr<bool> LineReader::ReadLine(std::string& line) {
  const auto error = [&](absl::string_view cause) {
    return absl::InvalidArgumentError(absl::StrCat(source().Where(line_number_ + 1), ": ", cause));
  };
  for (line.clear();;) {
    for (; position_ < text_.size(); ++position_) {
      const char c = text_[position_];
      if (std::exchange(after_carriage_return_, c == '\r') && c == '\n') continue;
      if (c == '\n' || c == '\r') return ++position_, true;
      line.push_back(c);
    }
    if (line.size() > kLongestLine) return error("the line is over 64 MiB; is this a CSV file?");
    position_ = 0;
    const absl::StatusOr<bool> more = decoder_.Read(text_);
    if (absl::IsOutOfRange(more.status())) return error(more.status().message());
    RETURN_IF_ERROR(more.status());
    if (*more) continue;
    if (!line.empty()) unended_line_ = line_number_ + 1;
    return !line.empty();
  }
}

absl::StatusOr<bool> LineReader::Next(std::string& line) {
  do {
    if (line_number_ >= last_) return false;
    ASSIGN_OR_RETURN(const bool more, ReadLine(line));
    if (!more) return false;
  } while (++line_number_ < first_);
  // Each of several joined files may bring a byte-order mark.
  if (line.starts_with("\uFEFF")) line.erase(0, 3);
  ComposeAccents(line);
  return true;
}

}  // namespace stdgmrf

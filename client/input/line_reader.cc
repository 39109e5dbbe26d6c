#include "client/input/line_reader.h"

#include <utf8proc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/table_source.h"

namespace stdgmrf {

namespace {

// macOS writes "é" as a letter and an accent, which must be the same id as elsewhere.
void ComposeAccents(std::string& line) {
  constexpr unsigned char kFirstLeadOfAMark = 0xcc;
  if (std::ranges::none_of(line, [](unsigned char c) { return c >= kFirstLeadOfAMark; })) return;
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> composed(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(line.c_str())), std::free);
  if (composed != nullptr) line = reinterpret_cast<const char*>(composed.get());
}

}  // namespace

LineReader::~LineReader() {
  if (decoder_ != nullptr) iconv_close(decoder_);
}

absl::StatusOr<std::unique_ptr<LineReader>> LineReader::Open(const std::string& path,
                                                             InputOptions options) {
  ASSIGN_OR_RETURN(ByteSource source, OpenTable(path, options));
  return Start(std::move(source), std::move(options));
}

absl::StatusOr<std::unique_ptr<LineReader>> LineReader::Reopen(const std::string& path) const {
  return source_.is_converted() ? Start(source_.Rewound(), options_.Quiet())
                                : Open(path, options_.Quiet());
}

absl::StatusOr<std::unique_ptr<LineReader>> LineReader::Start(ByteSource source,
                                                              InputOptions options) {
  std::unique_ptr<LineReader> reader(new LineReader(std::move(options)));
  reader->source_ = std::move(source);
  RETURN_IF_ERROR(reader->StartDecoding());
  return reader;
}

absl::Status LineReader::ReadBytes() {
  ASSIGN_OR_RETURN(const bool more, source_.Read(bytes_));
  at_end_ = !more;
  return absl::OkStatus();
}

absl::Status LineReader::UseEncoding(const std::string& encoding) {
  iconv_t decoder = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(decoder) == -1) {
    return absl::InvalidArgumentError(
        absl::StrCat("the encoding ", encoding, " is unknown; `iconv -l` lists the names"));
  }
  if (decoder_ != nullptr) iconv_close(decoder_);
  decoder_ = decoder;
  encoding_ = encoding;
  Decode();
  return absl::OkStatus();
}

absl::Status LineReader::StartDecoding() {
  while (bytes_.size() < 4 && !at_end_) RETURN_IF_ERROR(ReadBytes());
  using namespace std::string_view_literals;
  for (const auto& [mark, encoding] :
       {std::pair("\xef\xbb\xbf"sv, "UTF-8"), std::pair("\xff\xfe\0\0"sv, "UTF-32LE"),
        std::pair("\0\0\xfe\xff"sv, "UTF-32BE"), std::pair("\xff\xfe"sv, "UTF-16LE"),
        std::pair("\xfe\xff"sv, "UTF-16BE")}) {
    if (!bytes_.starts_with(mark)) continue;
    bytes_.erase(0, mark.size());
    return UseEncoding(encoding);
  }
  if (!options_.encoding.empty() && !source_.is_converted()) return UseEncoding(options_.encoding);
  // A header starts with Latin letters, whose other byte is zero.
  if (bytes_.size() >= 4 && bytes_[1] == 0 && bytes_[3] == 0) return UseEncoding("UTF-16LE");
  if (bytes_.size() >= 4 && bytes_[0] == 0 && bytes_[2] == 0) return UseEncoding("UTF-16BE");
  undecided_ = true;
  return UseEncoding("UTF-8");
}

void LineReader::Decode() {
  // No encoding takes over four bytes of UTF-8 for one of its own.
  text_.resize(4 * bytes_.size());
  position_ = 0;
  char* in = bytes_.data();
  char* out = text_.data();
  size_t in_left = bytes_.size();
  size_t out_left = text_.size();
  const bool failed = iconv(decoder_, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1);
  // A character may be split between two chunks.
  undecodable_ = failed && (errno != EINVAL || at_end_);
  bytes_.erase(0, bytes_.size() - in_left);
  text_.resize(text_.size() - out_left);
  undecided_ = undecided_ &&
               std::ranges::all_of(text_, [](char c) { return c != 0 && absl::ascii_isascii(c); });
  if (const size_t null = text_.find('\0'); null != std::string::npos) {
    text_.resize(null);
    undecodable_ = true;
  }
}

absl::StatusOr<bool> LineReader::Next(std::string& line) {
  line.clear();
  const auto where = [&] { return Where(line_number_ + 1) + ": "; };
  for (;;) {
    for (; position_ < text_.size(); ++position_) {
      const char c = text_[position_];
      if (std::exchange(after_carriage_return_, c == '\r') && c == '\n') continue;
      if (c != '\n' && c != '\r') {
        line.push_back(c);
        continue;
      }
      ++position_;
      ++line_number_;
      ComposeAccents(line);
      return true;
    }
    if (undecodable_ && std::exchange(undecided_, false)) {
      options_.on_note(
          where() + "this is not UTF-8, so it is read as windows-1252; --encoding names another");
      RETURN_IF_ERROR(UseEncoding("windows-1252"));
      continue;
    }
    if (undecodable_) {
      return absl::InvalidArgumentError(
          absl::StrCat(where(), "this is not ", encoding_,
                       " text; name its encoding, such as --encoding ISO-8859-2 or GBK"));
    }
    if (line.size() > kLongestLine)
      return absl::InvalidArgumentError(where() + "the line is over 64 MiB; is this a CSV file?");
    if (at_end_) break;
    RETURN_IF_ERROR(ReadBytes());
    Decode();
  }
  if (line.empty()) return false;
  ++line_number_;
  ComposeAccents(line);
  return true;
}

}  // namespace stdgmrf

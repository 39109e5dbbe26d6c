// Keeps the text of a file, a sensor or a server from steering the terminal through a message.

#pragma once

#include <iostream>
#include <streambuf>

#include "base/visible_text.h"

namespace stdgmrf {

// While it lives, all that goes to std::cerr has its control characters escaped, but for line ends
// and tabs. What must move the cursor goes to std::clog.
class SafeMessages final : private std::streambuf {
 public:
  SafeMessages() : plain_(std::cerr.rdbuf(this)) {}
  SafeMessages(const SafeMessages&) = delete;
  SafeMessages& operator=(const SafeMessages&) = delete;
  ~SafeMessages() override { std::cerr.rdbuf(plain_); }

 private:
  std::streamsize xsputn(const char* text, std::streamsize count) override {
    const std::string visible = Visible({text, static_cast<size_t>(count)}, "\n\t");
    return plain_->sputn(visible.data(), std::ssize(visible)) == std::ssize(visible) ? count : 0;
  }
  int_type overflow(int_type code) override {
    const char character = traits_type::to_char_type(code);
    return code == traits_type::eof() || xsputn(&character, 1) == 1 ? 0 : traits_type::eof();
  }

  std::streambuf* plain_;
};

}  // namespace stdgmrf

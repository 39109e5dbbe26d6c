// A TCP connection to a server of the test's own, for callers that an HTTP client will not imitate.

#pragma once

#include <arpa/inet.h>
#include <unistd.h>

#include <stdexcept>
#include <string>

namespace stdgmrf {

class RawConnection {
 public:
  // To "127.0.0.1:PORT".
  RawConnection(const std::string& address, const std::string& text)
      : descriptor_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    sockaddr_in to = {AF_INET,
                      htons(std::stoi(address.substr(address.rfind(':') + 1))),
                      {htonl(INADDR_LOOPBACK)}};
    if (connect(descriptor_, reinterpret_cast<sockaddr*>(&to), sizeof(to)) != 0)
      throw std::runtime_error("cannot connect to " + address);
    Send(text);
  }
  RawConnection(const RawConnection&) = delete;
  RawConnection& operator=(const RawConnection&) = delete;
  ~RawConnection() { close(descriptor_); }

  static std::string Get(const std::string& path) { return "GET " + path + " HTTP/1.0\r\n\r\n"; }

  void Send(const std::string& text) const {
    if (send(descriptor_, text.data(), text.size(), MSG_NOSIGNAL) != std::ssize(text))
      throw std::runtime_error("cannot send");
  }
  void FinishSending() const { shutdown(descriptor_, SHUT_WR); }

  // Fewer only at the end.
  std::string Read(size_t count) const {
    std::string text(count, 0);
    text.resize(std::max<ssize_t>(recv(descriptor_, text.data(), count, MSG_WAITALL), 0));
    return text;
  }

 private:
  int descriptor_;
};

}  // namespace stdgmrf

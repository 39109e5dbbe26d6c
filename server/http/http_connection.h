// Reads the requests of one connection, and writes their responses.
//
// Only the head of a request is read before its route and its token are checked. A refused body is
// thrown away as it arrives, so that its sender gets to see the reason.

#pragma once

#include <atomic>
#include <utility>
// Boost 1.74 needs <utility> first.
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/context.hpp>
#include <limits>

#include "server/http/call_threads.h"
#include "server/http/routes.h"

namespace stdgmrf {

struct HttpThreads {
  // Admission bounds the calls, so each has a thread, and none waits behind another model's.
  CallThreads readers{std::numeric_limits<int>::max()};
  // A write may expand to 32 MiB while it runs.
  CallThreads writers{8};
};

// It must outlive the connections.
struct HttpContext {
  const Routes& routes;
  std::atomic<int>& connections;
  HttpThreads& threads;
  boost::asio::ssl::context* tls;  // Null for none.
};

// Returns at once. The connection then lives on its socket's event loop, which has one thread.
void ServeConnection(boost::asio::ip::tcp::socket socket, const HttpContext& context);

}  // namespace stdgmrf

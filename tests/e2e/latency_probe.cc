// Prints the 99th percentile of a small query's time in milliseconds, over gRPC and then over HTTP.
//
// It is a program of its own because all gRPC clients of a process share the threads that read
// their sockets. Beside a crowd of them, it would time their parsing and not the server.

#include <algorithm>
#include <array>
#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "tests/support/raw_connection.h"
#include "tests/support/requests.h"

int main(int argc, char** argv) try {
  using stdgmrf::RawConnection;
  int calls = 0;
  if (argc != 4 || !absl::SimpleAtoi(argv[3], &calls) || calls < 2) {
    std::cerr << "usage: latency_probe GRPC_ADDRESS HTTP_ADDRESS CALLS\n";
    return 2;
  }
  const stdgmrf::Client client(argv[1]);
  const std::string series = RawConnection::Get("/api/v1/models/m/series?node=a");
  std::array<std::vector<double>, 2> times;
  for (int call = 0; call < calls; ++call) {
    absl::SleepFor(absl::Milliseconds(10));
    const absl::Time start = absl::Now();
    if (call % 2 == 0) {
      stdgmrf::Must(stdgmrf::Ask(client, "sensors: 'a'"));
    } else if (const std::string reply = RawConnection(argv[2], series).Read(64 << 10);
               !absl::StartsWith(reply, "HTTP/1.0 200")) {
      throw std::runtime_error(reply);
    }
    times.at(call % 2).push_back(absl::ToDoubleMilliseconds(absl::Now() - start));
  }
  for (std::vector<double>& all : times) {
    std::ranges::sort(all);
    std::cout << all[all.size() * 99 / 100] << "\n";
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}

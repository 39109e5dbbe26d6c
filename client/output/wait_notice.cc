#include "client/output/wait_notice.h"

#include <unistd.h>

#include <condition_variable>
#include <iostream>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"

namespace stdgmrf {

WaitNotice::WaitNotice(std::string label, std::chrono::milliseconds patience)
    : thread_([label = std::move(label), patience](const std::stop_token& stop) {
        const bool terminal = isatty(STDERR_FILENO) != 0;
        const auto start = std::chrono::steady_clock::now();
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any ended;
        auto next = patience;
        while (!ended.wait_until(lock, stop, start + next, [&] { return stop.stop_requested(); })) {
          std::clog << absl::StrCat(terminal ? "\r" : "", label, ": ",
                                    next / std::chrono::seconds(1), " s", terminal ? "" : "\n");
          next += terminal ? std::chrono::seconds(1) : next;
        }
        if (terminal && next > patience) std::clog << "\r\033[K";
      }) {}

}  // namespace stdgmrf

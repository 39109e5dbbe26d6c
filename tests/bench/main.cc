// Runs the benchmarks that are named, or all of them.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <thread>

#include "core/backend/host_threads.h"
#include "tests/bench/sections.h"

namespace stdgmrf {
namespace {

int Main(int argc, char** argv) {
  std::vector<Section> sections = {{"training", BenchmarkTraining},
                                   {"service", BenchmarkService},
                                   {"scaling", BenchmarkScaling},
                                   {"hole", BenchmarkHole},
                                   {"device", BenchmarkDevice}};
  for (const Section& section : CheckoutSections()) sections.push_back(section);
  std::vector<std::string> names(sections.size());
  std::ranges::transform(sections, names.begin(), &Section::name);

  BenchOptions options;
  std::string device = "cpu";
  std::vector<std::string> wanted;
  CLI::App app("Times stdgmrf, and prints Markdown tables.");
  app.option_defaults()->always_capture_default();
  app.add_option("NAME", wanted, "The sections to run, if not all")->check(CLI::IsMember(names));
  app.add_option("--device", device, "What to time")->check(CLI::IsMember({"cpu", "cuda"}));
  app.add_option("--most-sensors", options.most_sensors, "In the section `device`")
      ->check(CLI::Range(100, 1'000'000));
  app.add_option("--patterns", options.pattern_folder, "Where that section leaves its networks")
      ->check(CLI::ExistingDirectory);
  app.add_option("--case", options.cases, "The real networks of the section `ablation`")
      ->delimiter(',');
  app.add_option("--rule", options.rules, "The rules that it switches off, if not all")
      ->delimiter(',');
  CLI11_PARSE(app, argc, argv);
  options.processor = Processor(device);

  // As in a job of the server's.
  const HostThreads threads(static_cast<int>(std::thread::hardware_concurrency()));
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  for (const auto& [name, run] : sections) {
    if (!wanted.empty() && std::ranges::count(wanted, name) == 0) continue;
    std::printf("\n## %s\n\n", name.c_str());
    run(options);
  }
  return 0;
}

}  // namespace
}  // namespace stdgmrf

int main(int argc, char** argv) {
  try {
    return stdgmrf::Main(argc, argv);
  } catch (const std::exception& error) {
    std::printf("cause: %s\n", error.what());
    return 1;
  }
}

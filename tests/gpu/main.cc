// Runs the GPU kit's tests. Unlike in the ordinary suites, a missing GPU is a failure, and so is a
// run in which nothing passed.

#include <CLI/CLI.hpp>
#include <iostream>

#include "tests/gpu/subject.h"
#include "tests/support/emulated_device.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

Subject subject;

int Main(int argc, char** argv) {
  testing::InitGoogleMock(&argc, argv);
  CLI::App app("The tests of the GPU kit. It also takes GoogleTest's flags.");
  app.add_option("--device", subject.device, "cpu rehearses")
      ->check(CLI::IsMember({"cuda", "cpu"}));
  app.add_option("--case", subject.case_folder, "The folder to fill")
      ->check(CLI::ExistingDirectory);
  CLI11_PARSE(app, argc, argv);
  const std::string name = subject.OpenDevice()->name();
  std::cout << "Testing on " << name << ".\n";
  if (RUN_ALL_TESTS() != 0 || testing::UnitTest::GetInstance()->successful_test_count() == 0)
    return 1;
  std::cout << "All tests passed.\n";
  return 0;
}

}  // namespace

const Subject& Subject::Get() { return subject; }

std::unique_ptr<Device> Subject::OpenDevice() const {
  constexpr size_t kEmulatedBytes = size_t{24} << 20;
  return is_rehearsal() ? std::make_unique<EmulatedDevice>(kEmulatedBytes) : Must(OpenCudaDevice());
}

void ReportFigure(const std::string& text) { std::cout << "figure: " << text << std::endl; }

}  // namespace stdgmrf

int main(int argc, char** argv) {
  try {
    return stdgmrf::Main(argc, argv);
  } catch (const std::exception& error) {
    std::cout << "cause: " << error.what() << '\n';
    return 1;
  }
}

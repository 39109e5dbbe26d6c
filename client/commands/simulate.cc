#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <numbers>

#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/time/times.h"
#include "client/simulator/advection.h"

namespace stdgmrf {
namespace {

constexpr int64_t kFirstTime = 1'704'067'200;  // 2024-01-01, and hourly from there.
constexpr int kStepsPerWindTurn = 16;

// The files of one simulation, each opened on first use.
class CaseWriter {
 public:
  explicit CaseWriter(const SimulateFlags& flags)
      : flags_(flags), simulator_(flags.size, flags.seed) {}

  void WriteNetwork() {
    std::ofstream& nodes = File("nodes.csv", "id,x,y");
    std::ofstream& edges = File("edges.csv", "source,target,weight,dx,dy");
    for (int x = 0; x < flags_.size; ++x) {
      for (int y = 0; y < flags_.size; ++y) {
        nodes << Id(x, y) << ',' << x << ',' << y << '\n';
        wide_header_ += "," + Id(x, y);
        for (const auto& [dx, dy] : {std::pair(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
          edges << Id(x, y) << ',' << Id(x + dx, y + dy) << ",1," << dx << ',' << dy << '\n';
        }
      }
    }
  }

  void WriteStep(int step) {
    const std::string time = FormatTimestamp(absl::FromUnixSeconds(kFirstTime) + absl::Hours(step));
    const std::vector<double> state = simulator_.Next(WindAt(step, time));
    std::ofstream& readings = File("readings.csv", wide_header_);
    std::ofstream& hidden = File("hidden.csv", "time,node,value");
    readings << time;
    for (int x = 0, cell = 0; x < flags_.size; ++x) {
      for (int y = 0; y < flags_.size; ++y, ++cell) {
        const std::string value =
            absl::StrFormat("%.7g", state[cell] + flags_.noise * simulator_.Normal());
        const bool masked = IsMasked(step, x, y);
        readings << ',' << (masked ? "" : value);
        if (masked) hidden << time << ',' << Id(x, y) << ',' << value << '\n';
      }
    }
    readings << '\n';
  }

  absl::Status Close() {
    for (auto& [name, file] : files_) {
      file.close();
      if (!file) return absl::UnavailableError("cannot write " + name + " in " + flags_.directory);
    }
    return absl::OkStatus();
  }

 private:
  std::ofstream& File(const std::string& name, const std::string& header) {
    const auto [found, fresh] =
        files_.try_emplace(name, std::filesystem::path(flags_.directory) / name);
    if (fresh) found->second << header << '\n';
    return found->second;
  }

  std::string Id(int x, int y) const {
    return absl::StrFormat("c%02d_%02d", (x + flags_.size) % flags_.size,
                           (y + flags_.size) % flags_.size);
  }

  // A square, for half of the steps.
  bool IsMasked(int step, int x, int y) const {
    const auto within = [](int value, int first, int count) {
      return value >= first && value < first + count;
    };
    const int corner = std::min(flags_.size / 6, flags_.size - flags_.mask_width);
    return within(step, flags_.steps * 3 / 20, flags_.steps / 2) &&
           within(x, corner, flags_.mask_width) && within(y, corner, flags_.mask_width);
  }

  // A turning wind is also written as covariates.
  Wind WindAt(int step, const std::string& time) {
    const Wind steady;
    if (!flags_.turning_wind) return steady;
    const std::complex<double> turned =
        std::complex(steady.u, steady.v) *
        std::polar(1.0, 2 * std::numbers::pi * step / kStepsPerWindTurn);
    for (const auto& [name, value] :
         {std::pair("wind_u.csv", turned.real()), {"wind_v.csv", turned.imag()}}) {
      std::ofstream& file = File(name, wide_header_);
      const std::string cell = absl::StrFormat(",%.4f", value);
      file << time;
      for (int node = 0; node < flags_.size * flags_.size; ++node) file << cell;
      file << '\n';
    }
    return {turned.real(), turned.imag()};
  }

  const SimulateFlags& flags_;
  AdvectionSimulator simulator_;
  std::string wide_header_ = "time";
  std::map<std::string, std::ofstream> files_;
};

}  // namespace

absl::Status RunSimulate(const SimulateFlags& flags) {
  if (flags.mask_width > flags.size) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "--mask-width is %d; it must be at most the --size of %d", flags.mask_width, flags.size));
  }
  std::error_code error;
  std::filesystem::create_directories(flags.directory, error);
  if (error)
    return absl::InvalidArgumentError("cannot create " + flags.directory + ": " + error.message());
  // Its files have the names that a user's own data is likely to have.
  if (!flags.overwrite && !std::filesystem::is_empty(flags.directory, error)) {
    return absl::InvalidArgumentError(flags.directory +
                                      " is not empty; choose another, or pass --overwrite");
  }
  CaseWriter writer(flags);
  writer.WriteNetwork();
  for (int step = 0; step < flags.steps; ++step) writer.WriteStep(step);
  RETURN_IF_ERROR(writer.Close());
  std::cerr << "Wrote " << flags.size * flags.size << " sensors x " << flags.steps << " steps to "
            << flags.directory << ".\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf

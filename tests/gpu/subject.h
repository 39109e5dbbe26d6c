// What the GPU kit's tests are run on: a GPU, or in a rehearsal whatever can stand in for one.

#pragma once

#include <memory>
#include <string>

#include "core/backend/device/device.h"

namespace stdgmrf {

struct Subject {
  // As main set it from the command line.
  static const Subject& Get();

  bool is_rehearsal() const { return device == "cpu"; }
  // Sizes for a GPU would take the stand-ins hours.
  int Size(int on_a_gpu, int in_a_rehearsal) const {
    return is_rehearsal() ? in_a_rehearsal : on_a_gpu;
  }
  // The GPU, or a small emulated one.
  std::unique_ptr<Device> OpenDevice() const;

  std::string device = "cuda";  // As the programs' --device takes it.
  std::string case_folder;
};

// Prints a line that the check repeats in its last table.
void ReportFigure(const std::string& text);

}  // namespace stdgmrf

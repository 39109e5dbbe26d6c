// Loads spans of one revision, and takes what it can from readings that were loaded before. A new
// step needs a hundred earlier ones, several times over, and only the last of them have changed.

#pragma once

#include "server/data/load_readings.h"

namespace stdgmrf {

// Its arguments must outlive it.
class ReadingsLoader {
 public:
  // `earlier` may be null. It is of this specification, and still right before step `changed`.
  ReadingsLoader(const ModelRecord& model, const ModelRevision& revision,
                 const LoadedReadings* earlier = nullptr, int64_t changed = 0)
      : model_(model), revision_(revision), earlier_(earlier), changed_(changed) {}

  const ModelRevision& revision() const { return revision_; }

  // Gives what LoadReadings would.
  absl::StatusOr<LoadedReadings> Load(StepSpan span) const;

 private:
  const ModelRecord& model_;
  const ModelRevision& revision_;
  const LoadedReadings* earlier_;
  int64_t changed_;
};

}  // namespace stdgmrf

// The corrections of one fit, in the order in which they act. correction.h describes a single one.

#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "core/corrections/correction.h"

namespace stdgmrf {

// Copies share the corrections, which never change.
class Corrections {
 public:
  // Of every kind there is. A name is also that of its stored arrays, and of its ablation.
  static std::vector<std::string_view> Names();

  // Fits each kind that the options use. While it does, `record.solve` may apply those so far.
  // `estimates` start as the exact posterior of the record's readings.
  absl::Status Fit(TrainingRecord record, Estimates& estimates);
  // Leaves out those that the options ablate.
  void Apply(const SolvedModel& model, Estimates& estimates) const;
  void Transfer(Archive& archive);
  void AddNodes(int count);
  int lookback() const;

  // One that corrects nothing, if the fit has none of this kind or the options ablate it.
  template <class Kind>
  const Kind& Get(const ModelOptions& options = {}) const {
    for (const Entry& entry : entries_) {
      const auto* found = dynamic_cast<const Kind*>(entry.correction.get());
      if (found != nullptr && options.Uses(Kind::kName)) return *found;
    }
    static const Kind idle;
    return idle;
  }

 private:
  struct Entry {
    size_t kind;  // Its place in the list of kinds.
    std::shared_ptr<const Correction> correction;
  };

  std::vector<Entry> entries_;
};

}  // namespace stdgmrf

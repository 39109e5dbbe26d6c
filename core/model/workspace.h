// The scratch memory and sparsity patterns that the operators of one job share, on a back end.

#pragma once

#include <map>
#include <vector>

#include "core/backend/backend.h"
#include "core/graph/network.h"

namespace stdgmrf {

// Must outlive every program that uses its fields or patterns.
class Workspace {
 public:
  Workspace(Backend& backend, const Network& network, int steps, int strands = 1);

  Backend& backend() const { return backend_; }
  const Network& network() const { return network_; }
  int nodes() const { return network_.nodes(); }
  int steps() const { return steps_; }
  int tiles() const { return DivideRoundingUp(steps_, kStepsPerTile); }
  int strands() const { return strands_; }
  StepRange all_steps() const { return {0, steps_}; }

  FieldBuffer NewField() const { return {backend_, steps_, nodes(), strands_}; }

  // A scratch field that no other stage of `pass` has been given.
  Field Scratch(Pass& pass) { return ScratchAt(kRelays + pass.scratch_in_use++); }
  // One of two scratch fields, in turn, for a value that only the next stage reads.
  Field Relay(size_t turn) { return ScratchAt(turn % kRelays); }

  // Uploaded on first use. The pattern must outlive this object.
  PatternView View(const Pattern& pattern) { return Resident(pattern).view; }
  const int* Mirror(const Pattern& pattern) { return Resident(pattern).mirror.data(); }

 private:
  static constexpr size_t kRelays = 2;

  struct ResidentPattern {
    Buffer<int> row_begin;
    Buffer<int> cell_offset;
    Buffer<int> mirror;
    PatternView view;
  };

  Field ScratchAt(size_t index);
  const ResidentPattern& Resident(const Pattern& pattern);

  Backend& backend_;
  const Network& network_;
  int steps_;
  int strands_;
  std::map<size_t, FieldBuffer> scratch_;
  std::map<const Pattern*, ResidentPattern> patterns_;
};

}  // namespace stdgmrf

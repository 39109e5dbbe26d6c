// Fits the steps of a private model to its files, and their readings to those steps.

#pragma once

#include <utility>

#include "client/commands/whole_files.h"

namespace stdgmrf {

// The first and the last, of all quantities.
std::pair<absl::Time, absl::Time> TimesOfReadings(const WholeFiles& files);

// Whether every quantity has a reading at the files' last time.
bool EndsWithReadings(const WholeFiles& files);

// Sets the step, unless it was given, and a window that covers the files.
absl::Status PlanSteps(const WholeFiles& files, const InputOptions& options, CreateFlags& flags);

// Moves the stamps that jitter into the steps that they were meant for.
void SettleStamps(const TimeGrid& steps, const InputOptions& options, WholeFiles& files);

// For --format filled. Stamps keep their place in the step, such as 09:00 or a month's last day, if
// most have the same.
TableShape ShapeOf(const v1::Model& model, const WholeFiles& files);

// Says so if some step has several readings of one sensor.
void NoteSharedSteps(const TimeGrid& steps, const InputOptions& options, const WholeFiles& files);

}  // namespace stdgmrf

#include "client/output/comparison_text.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace stdgmrf {
namespace {

std::string Against(double model, double rmse, const char* rule) {
  std::string verdict = "level with";
  if (model > 2 * rmse) {
    verdict = rmse > 0 ? absl::StrFormat("%.3g times that of", model / rmse) : "worse than";
  } else if (std::abs(model - rmse) > 0.005 * rmse) {
    verdict = absl::StrFormat("%.0f%% %s than", 100 * std::abs(model / rmse - 1),
                              model < rmse ? "better" : "worse");
  }
  return absl::StrFormat("%s %s (%.3g)", verdict, rule, rmse);
}

}  // namespace

std::string ComparisonLine(const v1::Comparison& comparison) {
  const double model = comparison.model_rmse();
  return absl::StrFormat("RMSE %.3g on %d hidden readings: %s, and %s", model, comparison.count(),
                         Against(model, comparison.linear_rmse(), "linear interpolation"),
                         Against(model, comparison.neighbours_rmse(), "a neighbour rule"));
}

std::string ComparisonWarning(const v1::Comparison& comparison) {
  if (comparison.weak_sensors().empty()) return "";
  std::string names = absl::StrJoin(comparison.weak_sensors(), ", ");
  if (const int more = comparison.weak_sensor_count() - comparison.weak_sensors_size(); more > 0)
    absl::StrAppend(&names, " and ", more, " more");
  return absl::StrCat("a simple rule fills gaps better than the model",
                      comparison.loses() ? ", most of all at " : " at ", names,
                      "; check those sensors' readings, and any model flags that you gave");
}

std::string JointLine(const v1::TrainedQuantity& quantity) {
  if (!quantity.has_joint_error_ratio()) return "estimated from its own readings alone";
  return absl::StrFormat("where the other quantities are read, its RMSE is %.0f%% of that alone",
                         100 * quantity.joint_error_ratio());
}

}  // namespace stdgmrf

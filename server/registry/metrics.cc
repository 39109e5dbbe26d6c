#include "server/registry/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "server/registry/identifiers.h"

namespace stdgmrf {
namespace {

// The values of one scrape.
class Readout {
 public:
  template <class Number>
  void Count(const char* name, const char* help, const prometheus::Labels& labels,
             const Number& value) {
    prometheus::BuildCounter().Name(name).Help(help).Register(registry_).Add(labels).Increment(
        static_cast<double>(value));
  }
  template <class Number>
  void Gauge(const char* name, const char* help, const prometheus::Labels& labels,
             const Number& value) {
    prometheus::BuildGauge().Name(name).Help(help).Register(registry_).Add(labels).Set(
        static_cast<double>(value));
  }
  std::string Text() const { return prometheus::TextSerializer().Serialize(registry_.Collect()); }

 private:
  prometheus::Registry registry_;
};

void AddModel(const ServedModel& model, Readout& out) {
  const prometheus::Labels labels = {{"model", *ModelIdOf(model.spec().message.name())}};
  const ModelCounters& counters = model.counters();
  out.Count("stdgmrf_observations_accepted_total", "Observations stored.", labels,
            counters.accepted);
  out.Count("stdgmrf_observations_rejected_total", "Observations refused.", labels,
            counters.rejected);
  out.Count("stdgmrf_solves_total", "Posterior solves.", labels, counters.solves);
  out.Count("stdgmrf_solves_unconverged_total", "Solves that missed the tolerance.", labels,
            counters.unconverged_solves);
  out.Count("stdgmrf_cg_iterations_total", "Iterations of those solves.", labels,
            counters.cg_iterations);
  out.Count("stdgmrf_trainings_total", "Trainings that gave a version.", labels,
            counters.trainings);
  out.Count("stdgmrf_trainings_failed_total", "Trainings that did not.", labels,
            counters.failed_trainings);
  const auto version = model.version();
  out.Gauge("stdgmrf_parameter_version", "The serving version, or 0.", labels,
            version ? version->description.version() : 0);
  out.Gauge("stdgmrf_data_revision", "The revision of the stored data.", labels, model.revision());
}

}  // namespace

struct Metrics::Requests {
  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& total = prometheus::BuildCounter()
                                                       .Name("stdgmrf_requests_total")
                                                       .Help("Finished RPCs.")
                                                       .Register(registry);
  prometheus::Family<prometheus::Histogram>& seconds = prometheus::BuildHistogram()
                                                           .Name("stdgmrf_request_seconds")
                                                           .Help("The duration of RPCs.")
                                                           .Register(registry);
};

Metrics::Metrics(const Registry& registry, const Compute& compute)
    : registry_(registry), compute_(compute), requests_(std::make_unique<Requests>()) {}

Metrics::~Metrics() = default;

void Metrics::RecordRequest(const char* method, absl::StatusCode code, double seconds) {
  const prometheus::Histogram::BucketBoundaries buckets = {0.001, 0.005, 0.025, 0.1, 0.5,
                                                           2.5,   10,    60,    300};
  requests_->total.Add({{"method", method}, {"code", absl::StatusCodeToString(code)}}).Increment();
  requests_->seconds.Add({{"method", method}}, buckets).Observe(seconds);
}

std::string Metrics::Scrape() const {
  Readout out;
  const DeviceMemory memory = compute_.memory();
  out.Gauge("stdgmrf_device_info", "The processor in use.", {{"device", compute_.name()}}, 1);
  out.Gauge("stdgmrf_device_memory_used_bytes", "GPU memory in use, or 0.", {}, memory.used_bytes);
  out.Gauge("stdgmrf_device_memory_total_bytes", "GPU memory, or 0.", {}, memory.total_bytes);
  out.Count("stdgmrf_device_failovers_total", "Jobs moved from the GPU to the CPU.", {},
            compute_.failovers());
  const auto models = registry_.All();
  out.Gauge("stdgmrf_models", "Registered models.", {}, models.size());
  for (const auto& model : models) AddModel(*model, out);
  return out.Text() + prometheus::TextSerializer().Serialize(requests_->registry.Collect());
}

}  // namespace stdgmrf

#include "absl/strings/ascii.h"
#include "client/grammar/grammar.h"

namespace stdgmrf {
namespace {

// Binds a flag to a field of the options message.
template <class Value>
CLI::Option* AddModelFlag(CLI::App& command, const char* flag, v1::ModelOptions& options,
                          void (v1::ModelOptions::*set)(Value), const char* help) {
  return command.add_option_function<Value>(
      flag, [&options, set](Value value) { (options.*set)(value); }, help);
}

// The same for an enum, whose enumerators are `prefix` and the word in capitals.
template <class Enum>
void AddModelChoice(CLI::App& command, const char* flag, v1::ModelOptions& options,
                    void (v1::ModelOptions::*set)(Enum), const char* prefix,
                    const std::vector<std::string>& words, const char* help) {
  const auto choose = [&options, set, prefix](const std::string& word) {
    const auto* enumerator = google::protobuf::GetEnumDescriptor<Enum>()->FindValueByName(
        prefix + absl::AsciiStrToUpper(word));
    (options.*set)(static_cast<Enum>(enumerator->number()));
  };
  command.add_option_function<std::string>(flag, choose, help)->check(CLI::IsMember(words));
}

}  // namespace

void AddModelFlags(CLI::App& command, v1::ModelOptions& options) {
  using Options = v1::ModelOptions;
  command.option_defaults()->group("Model flags");
  AddModelChoice(command, "--temporal", options, &Options::set_temporal, "TEMPORAL_LAYER_",
                 {"ar", "diffusion", "flow", "advection", "neural", "none"},
                 "The temporal layer [diffusion]");
  AddModelFlag(command, "--temporal-layers", options, &Options::set_temporal_layers,
               "Layers for each lag [1; 4 for advection and neural]");
  AddModelFlag(command, "--spatial-layers", options, &Options::set_spatial_layers,
               "Spatial layers [1; 2 if plain]");
  AddModelFlag(command, "--order", options, &Options::set_order,
               "Earlier steps that predict a step [2]");
  AddModelFlag(command, "--noise", options, &Options::set_noise,
               "Fix the readings' noise sd [learned]");
  AddModelChoice(command, "--trainer", options, &Options::set_trainer, "TRAINER_",
                 {"likelihood", "elbo"}, "How parameters are learned [likelihood]");
  AddModelFlag(command, "--samples", options, &Options::set_samples,
               "Posterior samples behind each inexact sd [enough for 5%]");
  AddModelFlag(command, "--seed", options, &Options::set_seed, "Seeds all randomness [0]");
  AddModelFlag(command, "--iterations", options, &Options::set_iterations,
               "Training steps [the trainer's own]");
  AddModelFlag(command, "--spike-threshold", options, &Options::set_spike_threshold,
               "Ignore a jump and a jump back of this many standard deviations [off]");
  command
      .add_option_function<std::vector<std::string>>(
          "--without",
          [&options](const std::vector<std::string>& names) {
            options.mutable_without()->Assign(names.begin(), names.end());
          },
          "Switch off these corrections or rules, to see what they earn")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("NAME,...");
  const auto add_switch = [&](const char* flag, void (Options::*set)(bool), bool value,
                              const char* help) {
    command.add_flag_callback(
        flag, [&options, set, value] { (options.*set)(value); }, help);
  };
  add_switch("--plain", &Options::set_plain, true, "The paper's model, without per-sensor terms");
  add_switch("--trust-readings", &Options::set_trust_readings, true,
             "Use every reading, and flag none as faulty");
  add_switch("--always-iterate", &Options::set_always_iterate, true,
             "Use conjugate gradients even on a small network");
  add_switch("--fixed-graph", &Options::set_fixed_graph, true,
             "Keep the graph as given, even if another scores better");
  add_switch("--per-step", &Options::set_per_step, true,
             "Separate parameters for each step; needs --plain");
  add_switch("--standardize", &Options::set_standardized_noise, true,
             "Read --noise in standard deviations of the transformed readings");
  add_switch("--no-variational-temporal", &Options::set_variational_temporal_layer, false,
             "Leave the temporal layer out of the ELBO's variational distribution");
}

}  // namespace stdgmrf

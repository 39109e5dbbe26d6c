// The commands that need no server.

#include <iostream>

#include "client/grammar/grammar.h"

namespace stdgmrf {

void Grammar::AddReportCommand() {
  QueryFlags& flags = flags_.query;
  CLI::App& report = AddForFileOrModel(
      "report", "Print figures such as days over a limit, for a file or a served model",
      "report air --period 1d --statistic exceedances --limit 50 --over 1y",
      [this] { return RunReportFile(flags_.invocation, flags_.job, flags_.query); },
      [&flags](const Client& client, const Invocation& invocation) {
        return RunReport(client, invocation, flags);
      });
  report.add_option("--statistic", flags.statistic,
                    "mean, sum, min, max, exceedances, or a percentile such as p98 [mean]");
  report.add_option("--over", flags.over,
                    "One figure for each, such as 1mo or 1y [the whole range]");
  report.add_option("--period", flags.period,
                    "Take the statistic of means over this, such as 1d [a step]");
  report.add_option("--daily", flags.daily, "Or of each day's mean, sum, min or max");
  report.add_option("--rolling", flags.rolling, "First smooth over this trailing span, such as 8h");
  report.add_option("--capture", flags.capture,
                    "The share of its steps that a period needs [0.75]");
  AddLevelFlags(report);
  report.get_option("--limit")->description(
      "Count exceedances of this, or add the probability that the figure is above it");
  AddRangeFlags(report);
  AddAreaFlags(report);
  AddProvenanceFlag(report);
  AddFormat(report);
  AddFileJobFlags(report);
  report.get_option("FILE")->description("CSV of readings; or a served model's name");
}

void Grammar::AddFileCommands() {
  group_ = "Without a server";
  CLI::App& inspect =
      Add("inspect", "Show how files would be read, and what they hold", "inspect readings.csv",
          [this] { return RunInspect(flags_.invocation, flags_.job); });
  AddIngestFlags(inspect);
  inspect.add_option("--quantity", flags_.job.ingest.quantity,
                     "The quantity in FILE [the first, or those that it names]");
  inspect.add_option("--nodes", flags_.job.create.files.nodes,
                     "CSV of the sensors that it may name");
  AddStepFlags(inspect);
  AddFormat(inspect, {"table", "json"});
  inspect.get_option("--format")->description("[table]");
  AddInputFlags(inspect);
  AddQuantityFlags(inspect, /*with_names=*/false);

  CLI::App& fill = Add("fill", "Fill the gaps in a file",
                       "fill readings.csv --nodes stations.csv > filled.csv", [this] {
                         flags_.invocation.model = "fill";
                         return RunFill(flags_.invocation, flags_.job, flags_.query);
                       });
  AddEstimateFlags(fill);
  AddFileJobFlags(fill);

  AddReportCommand();

  CLI::App& evaluate = AddForFileOrModel(
      "evaluate", "Hide some readings of a file, or of a served model, and score their estimates",
      "evaluate readings.csv --nodes stations.csv",
      [this] { return RunEvaluateFile(flags_.invocation, flags_.job, flags_.evaluate); },
      [this](const Client& client, const Invocation& invocation) {
        return RunEvaluate(client, invocation, flags_.evaluate);
      });
  evaluate
      .add_option("--question", flags_.evaluate.questions, "What to test; may be repeated [gaps]")
      ->allow_extra_args(false)
      ->delimiter(',')
      ->check(CLI::IsMember({"gaps", "live", "forecast", "places", "references", "all"}));
  evaluate.add_option("--quantity", flags_.evaluate.quantity, "The one to score [the first]");
  AddFormat(evaluate);
  AddFileJobFlags(evaluate);
  evaluate.get_option("FILE")->description("CSV of readings; or a served model's name");

  Add("completion", "Print a shell's completion script",
      "completion bash > ~/.local/share/bash-completion/completions/stdgmrf",
      [this] {
        return StatusOfOutput(std::cout << CompletionScript(app_, flags_.shell) << std::flush);
      })
      .add_option("SHELL", flags_.shell, "The shell")
      ->required()
      ->check(CLI::IsMember({"bash", "zsh", "fish"}));

  CLI::App& simulate =
      Add("simulate", "Write the paper's advection-diffusion data",
          "simulate sim --size 30 --seed 1", [this] { return RunSimulate(flags_.simulate); });
  simulate
      .add_option("DIR", flags_.simulate.directory, "Gets nodes, edges, readings and hidden.csv")
      ->required();
  simulate.option_defaults()->always_capture_default();
  simulate.add_option("--size", flags_.simulate.size, "Sensors along each side")
      ->check(CLI::Range(3, 1000));
  simulate.add_option("--steps", flags_.simulate.steps, "Hourly steps")
      ->check(CLI::Range(1, 1'000'000));
  simulate.add_option("--mask-width", flags_.simulate.mask_width, "The side of the hidden square")
      ->check(CLI::Range(0, 1000));
  simulate.add_option("--noise", flags_.simulate.noise, "The readings' noise sd")
      ->check(CLI::Range(0.0, 1e6));
  simulate.add_option("--seed", flags_.simulate.seed, "Seeds the draw");
  simulate.add_flag("--turning-wind", flags_.simulate.turning_wind,
                    "Turn the wind, and write it as covariates");
  simulate.add_flag("--overwrite", flags_.simulate.overwrite,
                    "Write into a directory that is not empty");
}

}  // namespace stdgmrf

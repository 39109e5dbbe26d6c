// Shell completion, written out from the grammar so that it cannot fall behind.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/grammar/grammar.h"

namespace stdgmrf {
namespace {

std::vector<std::string> FlagsOf(const CLI::App& command) {
  std::vector<std::string> flags;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
  }
  return flags;
}

bool NamesAModel(const CLI::App& command) {
  return command.get_option_no_throw("NAME") != nullptr && command.get_name() != "create" &&
         command.get_name() != "import";
}

constexpr const char* kListModels =
    "stdgmrf --timeout 1s list --format csv 2>/dev/null | tail -n +2 | cut -d, -f1";

}  // namespace

std::string CompletionScript(const CLI::App& app, const std::string& shell) {
  const std::vector<const CLI::App*> commands = app.get_subcommands(nullptr);
  std::string script;
  if (shell == "fish") {
    for (const CLI::App* command : commands) {
      const std::string within = absl::StrCat(
          "complete -c stdgmrf -n '__fish_seen_subcommand_from ", command->get_name(), "'");
      absl::StrAppend(&script, "complete -c stdgmrf -f -n __fish_use_subcommand -a ",
                      command->get_name(), "\n");
      if (NamesAModel(*command)) absl::StrAppend(&script, within, " -a '(", kListModels, ")'\n");
      for (const std::string& flag : FlagsOf(*command))
        absl::StrAppend(&script, within, " -l ", flag.substr(2), "\n");
    }
    return script;
  }
  std::vector<std::string> names;
  for (const CLI::App* command : commands) {
    names.push_back(command->get_name());
    absl::StrAppend(&script, "      ", names.back(), ") flags+=' ",
                    absl::StrJoin(FlagsOf(*command), " "), "'; words=",
                    NamesAModel(*command)
                        ? absl::StrCat("; ((i + 1 < COMP_CWORD)) || words=$(", kListModels, ")")
                        : "",
                    "; break ;;\n");
  }
  return absl::StrCat(shell == "zsh" ? "autoload -U +X bashcompinit && bashcompinit\n" : "",
                      "_stdgmrf() {\n  local i current=${COMP_WORDS[COMP_CWORD]} flags='",
                      absl::StrJoin(FlagsOf(app), " "), "' words='", absl::StrJoin(names, " "),
                      "'\n  for ((i = 1; i < COMP_CWORD; i++)); do\n    case ${COMP_WORDS[i]} in\n",
                      script,
                      "    esac\n  done\n  [[ $current != -* ]] || words=$flags\n  "
                      "COMPREPLY=($(compgen -W \"$words\" -- \"$current\"))\n}\n"
                      "complete -o default -F _stdgmrf stdgmrf\n");
}

}  // namespace stdgmrf

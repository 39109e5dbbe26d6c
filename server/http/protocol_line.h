// One line of InfluxDB's line protocol:
//
//   measurement[,tag=text]... field=value[,field=value]... [time]

#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"

namespace stdgmrf {

struct ProtocolLine {
  struct Field {
    std::string text;
    bool quoted = false;
  };

  static absl::StatusOr<ProtocolLine> Parse(absl::string_view rest);

  std::string measurement;
  std::map<std::string, std::string> tags;
  std::map<std::string, Field> fields;
  std::string time;
};

}  // namespace stdgmrf

// The server's command line.

#pragma once

#include <optional>
#include <string>

#include "server/http/street_tiles.h"
#include "server/rpc/rpc_server.h"
#include "server/store/postgres/postgres_database.h"

namespace stdgmrf {

struct ServerFlags {
  std::string listen = "127.0.0.1:50051";
  std::string http = "127.0.0.1:8080";
  std::string data_dir;
  std::string store;  // A PostgreSQL URL, or empty for SQLite in the data directory.
  int store_connections = kDefaultStoreConnections;
  ReplicaOptions replica;
  std::string log_level = "info";
  std::string clock_file;
  std::string tile_url = StreetTiles::kDefaultUrl;
  std::string tile_attribution;
  int sensor_gauges = 0;
  bool self_test = false;

  std::string tokens_file;
  TlsFiles tls;
  bool allow_unauthenticated = false;

  ComputeOptions compute;
  int request_bytes = RpcServer::kDefaultRequestBytes;
  std::vector<std::string> origins;
  int most_models = Registry::kDefaultMostModels;
};

// Returns an exit code if the program should end here, as after --help.
std::optional<int> ParseFlags(int argc, char** argv, ServerFlags& flags);

// Reads the tokens, and refuses to leave the server open to a network by accident.
absl::StatusOr<Access> AccessOf(const ServerFlags& flags);

}  // namespace stdgmrf

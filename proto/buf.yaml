version: v2
lint:
  use: [STANDARD]
  # The API follows Google's AIPs, whose methods return the resource itself.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
  # Its names are not ours to choose.
  ignore: [grpc]
breaking:
  use: [FILE]

// Gzip, through Boost.Iostreams. zlib's gzread takes only a file descriptor, and libarchive does
// not check the checksum.

#pragma once

#include "client/input/bytes/byte_source.h"

namespace stdgmrf {

// Joined gzip files are one.
ByteSource Gunzipped(ByteSource packed);

}  // namespace stdgmrf

#include "server/http/street_tiles.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {

absl::StatusOr<StreetTiles> StreetTiles::Create(const std::string& url,
                                                const std::string& attribution) {
  if (url == "off") return StreetTiles();
  RETURN_IF_ERROR(CheckText("--tile-attribution", attribution, 0, kLongestText));
  absl::string_view rest = url;
  const bool secure = absl::ConsumePrefix(&rest, "https://");
  const bool has_scheme = secure || absl::ConsumePrefix(&rest, "http://");
  const bool has_subdomains = absl::ConsumePrefix(&rest, "{s}.");
  const absl::string_view host = rest.substr(0, rest.find('/'));
  // The host goes into a header, where any other character could mean something.
  const bool is_host = !host.empty() && std::ranges::all_of(host, [](char letter) {
    return absl::ascii_isalnum(letter) || absl::StrContains(".-:", letter);
  });
  const auto has = [&](const char* part) { return absl::StrContains(rest, part); };
  const std::string filled =
      absl::StrReplaceAll(rest, {{"{z}", ""}, {"{x}", ""}, {"{y}", ""}, {"{-y}", ""}, {"{r}", ""}});
  if (!has_scheme || !is_host || !has("{z}") || !has("{x}") || !(has("{y}") || has("{-y}")) ||
      absl::StrContains(filled, '{')) {
    // The message leaves the URL out, since it may hold a key.
    return absl::InvalidArgumentError(
        absl::StrCat("--tile-url must be off, or a URL with {z}, {x} and {y} and no other blank to "
                     "fill, such as ",
                     kDefaultUrl));
  }
  const bool is_osm = host == "tile.openstreetmap.org";
  const std::string credit(is_osm ? "© OpenStreetMap contributors" : host);
  return StreetTiles{
      url, attribution.empty() ? credit : attribution,
      absl::StrCat(secure ? "https://" : "http://", has_subdomains ? "*." : "", host)};
}

}  // namespace stdgmrf

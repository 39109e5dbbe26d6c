// Reads XML an element at a time, through Expat, so that no document is ever held whole.

#pragma once

#include <functional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "client/input/bytes/byte_source.h"

namespace stdgmrf {

// Names are without their prefixes, since writers choose their own for the namespaces.
class XmlElement {
 public:
  XmlElement(absl::string_view name, absl::string_view parent, const char** attributes)
      : name(name), parent(parent), attributes_(attributes) {}

  // Only as it opens. Empty if it has none of that name.
  absl::string_view Attribute(absl::string_view wanted) const;
  int Number(absl::string_view wanted, int absent) const;

  absl::string_view name;
  absl::string_view parent;

 private:
  const char** attributes_;
};

struct XmlVisitor {
  // An error from either ends the reading. `text` is what the element holds after its last child.
  std::function<absl::Status(const XmlElement&)> open;
  std::function<absl::Status(const XmlElement&, const std::string& text)> close;
};

// DATA_LOSS if it is no XML, declares entities, nests over 64 levels, or has a tag or a text of
// over a MiB.
absl::Status ReadXml(ByteSource source, const XmlVisitor& visitor);

}  // namespace stdgmrf

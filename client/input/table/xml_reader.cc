#include "client/input/table/xml_reader.h"

#include <expat.h>

#include <memory>
#include <vector>

#include "absl/strings/numbers.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr size_t kDeepestXml = 64;
constexpr size_t kLongestXmlPiece = 1 << 20;

absl::string_view LocalName(absl::string_view name) { return name.substr(name.find(':') + 1); }

struct XmlWalk {
  void Check(const absl::Status& result) {
    status.Update(result);
    if (!status.ok()) XML_StopParser(parser.get(), XML_FALSE);
  }

  void Open(const char* name, const char** attributes) {
    unseen_bytes = 0;
    text.clear();
    path.emplace_back(LocalName(name));
    if (path.size() > kDeepestXml) Check(absl::DataLossError(""));
    if (status.ok() && visitor.open) Check(visitor.open({path.back(), path.end()[-2], attributes}));
  }

  void Close() {
    if (status.ok() && visitor.close)
      Check(visitor.close({path.back(), path.end()[-2], nullptr}, text));
    unseen_bytes = 0;
    path.pop_back();
  }

  const XmlVisitor& visitor;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                 XML_ParserFree};
  std::vector<std::string> path = {""};
  std::string text;
  size_t unseen_bytes = 0;  // Since the last tag.
  absl::Status status;
};

XmlWalk& WalkOf(void* data) { return *static_cast<XmlWalk*>(data); }

}  // namespace

absl::string_view XmlElement::Attribute(absl::string_view wanted) const {
  for (const char** pair = attributes_; *pair != nullptr; pair += 2) {
    if (LocalName(pair[0]) == wanted) return pair[1];
  }
  return "";
}

int XmlElement::Number(absl::string_view wanted, int absent) const {
  int number = 0;
  return absl::SimpleAtoi(Attribute(wanted), &number) ? number : absent;
}

absl::Status ReadXml(ByteSource source, const XmlVisitor& visitor) {
  XmlWalk walk = {visitor};
  XML_Parser parser = walk.parser.get();
  XML_SetUserData(parser, &walk);
  XML_SetElementHandler(
      parser,
      [](void* data, const char* name, const char** attributes) {
        WalkOf(data).Open(name, attributes);
      },
      [](void* data, const char*) { WalkOf(data).Close(); });
  XML_SetCharacterDataHandler(
      parser, [](void* data, const char* text, int size) { WalkOf(data).text.append(text, size); });
  XML_SetStartDoctypeDeclHandler(parser, [](void* data, const char*, const char*, const char*,
                                            int) { WalkOf(data).Check(absl::DataLossError("")); });
  std::string chunk;
  for (bool more = true; more; chunk.clear()) {
    ASSIGN_OR_RETURN(more, source.Read(chunk));
    walk.unseen_bytes += chunk.size();
    const XML_Status parsed =
        XML_Parse(parser, chunk.data(), static_cast<int>(chunk.size()), more ? 0 : 1);
    RETURN_IF_ERROR(walk.status);
    if (parsed != XML_STATUS_OK || walk.unseen_bytes > kLongestXmlPiece)
      return absl::DataLossError("");
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf

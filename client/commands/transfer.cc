// export and import, and backup and restore, which are the same for all models.

#include <iostream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "client/commands/archive_file.h"
#include "client/commands/commands.h"

namespace stdgmrf {
namespace {

absl::Status SkipModel(ArchiveReader& reader) {
  for (v1::ModelPart part;;) {
    ASSIGN_OR_RETURN(const bool more, reader.Read(part));
    if (!more) return absl::OkStatus();
  }
}

// Reads the whole file, so that damage is found before anything is imported.
absl::StatusOr<std::vector<std::string>> ModelsIn(const std::string& path) {
  ASSIGN_OR_RETURN(ArchiveReader reader, ArchiveReader::Open(path));
  std::vector<std::string> ids;
  for (v1::ModelPart first;;) {
    ASSIGN_OR_RETURN(const bool more, reader.Read(first));
    if (!more) break;
    ids.push_back(first.model_id());
    RETURN_IF_ERROR(SkipModel(reader));
  }
  RETURN_IF_ERROR(reader.CheckEnd());
  return ids;
}

// Sets `damaged` to the model at which it failed, if that was for a loss of data.
absl::Status WriteArchive(const Client& client, const std::vector<std::string>& ids,
                          const ArchiveFlags& flags, bool backup, std::string& damaged) {
  ASSIGN_OR_RETURN(const auto writer, ArchiveWriter::Create(flags.file, flags.overwrite));
  int count = 0;
  for (const std::string& id : ids) {
    bool begun = false;
    const absl::Status status = client.ExportModel(
        id, [&](const v1::ModelPart& part) { return begun = true, writer->Write(part); });
    if (absl::IsNotFound(status) && !begun && backup) continue;  // Deleted since the listing.
    if (absl::IsDataLoss(status)) damaged = id;
    RETURN_IF_ERROR(status);
    RETURN_IF_ERROR(writer->Write({}));
    ++count;
  }
  RETURN_IF_ERROR(writer->Commit());
  std::cerr << "Wrote " << count << (count == 1 ? " model to " : " models to ") << flags.file
            << ".\n";
  return absl::OkStatus();
}

absl::Status BackUp(const Client& client, const ArchiveFlags& flags) {
  ASSIGN_OR_RETURN(const std::vector<v1::Model> models, client.ListModels());
  std::vector<std::string> ids;
  std::vector<std::string> left_out;
  for (const v1::Model& model : models) {
    const std::string& damage = model.status().damage();
    (damage.empty() ? ids : left_out).push_back(model.name().substr(ModelName("").size()));
    if (!damage.empty()) std::cerr << "warning: " << damage << '\n';
  }
  // Damage may show only part-way through a model, and then the file is begun again without it.
  for (;;) {
    std::string damaged;
    absl::Status status = WriteArchive(client, ids, flags, /*backup=*/true, damaged);
    if (status.ok()) break;
    if (damaged.empty()) return status;
    std::cerr << "warning: " << damaged << " is damaged: " << status.message() << '\n';
    std::erase(ids, left_out.emplace_back(damaged));
  }
  if (left_out.empty()) return absl::OkStatus();
  return absl::AbortedError(
      absl::StrCat("the backup leaves out what is damaged: ", absl::StrJoin(left_out, ", "),
                   "; keep your earlier backup, to restore that from"));
}

// `added` gets those that took no damaged model's place.
absl::Status ImportAll(const Client& client, const ArchiveFlags& flags,
                       const std::vector<std::string>& ids, std::vector<v1::Model>& added) {
  ASSIGN_OR_RETURN(ArchiveReader reader, ArchiveReader::Open(flags.file));
  for (const std::string& id : ids) {
    const absl::Status namesake = client.GetModel(id).status();
    if (flags.skip_existing && namesake.ok()) {
      std::cerr << "Skipped " << id << ", which exists.\n";
      RETURN_IF_ERROR(SkipModel(reader));
      continue;
    }
    bool first = true;
    ASSIGN_OR_RETURN(const v1::Model model, client.ImportModel([&](v1::ModelPart& part) {
      absl::StatusOr<bool> more = reader.Read(part);
      if (std::exchange(first, false)) part.set_model_id(id);
      return more;
    }));
    std::cerr << "Imported " << id << ": " << model.status().reading_count() << " readings.\n";
    for (const std::string& note : model.status().notes()) std::cerr << "note: " << note << '\n';
    if (absl::IsNotFound(namesake)) added.push_back(model);
  }
  return absl::OkStatus();
}

// A model that has been written to since holds readings that the backup lacks, and so stays.
void TakeBack(const Client& client, const std::vector<v1::Model>& added) {
  for (const v1::Model& model : added) {
    const std::string id = model.name().substr(model.name().find('/') + 1);
    const absl::StatusOr<v1::Model> now = client.GetModel(id);
    const bool removed = now.ok() &&
                         now->status().data_revision() == model.status().data_revision() &&
                         client.DeleteModel(id).ok();
    std::cerr << (removed ? "Removed " + id + " again, since the restore failed.\n"
                          : "Kept " + id + "; add --skip-existing when you try again.\n");
  }
}

}  // namespace

absl::Status RunExport(const Client& client, const Invocation& invocation,
                       const ArchiveFlags& flags) {
  if (invocation.model.empty()) return BackUp(client, flags);
  std::string damaged;
  return WriteArchive(client, {invocation.model}, flags, /*backup=*/false, damaged);
}

absl::Status RunImport(const Client& client, const Invocation& invocation,
                       const ArchiveFlags& flags) {
  ASSIGN_OR_RETURN(std::vector<std::string> ids, ModelsIn(flags.file));
  if (!invocation.model.empty()) {
    if (ids.size() != 1) {
      return absl::InvalidArgumentError(
          absl::StrCat(flags.file, " holds ", ids.size(), " models; use restore for a backup"));
    }
    ids = {invocation.model};
  }
  for (const std::string& id : ids) {
    if (flags.skip_existing || !client.GetModel(id).ok()) continue;
    return absl::AlreadyExistsError(
        absl::StrCat("model ", id, " already exists, so nothing was changed; delete it, or ",
                     invocation.model.empty() ? "add --skip-existing" : "choose another name"));
  }
  std::vector<v1::Model> added;
  absl::Status status = ImportAll(client, flags, ids, added);
  // With --skip-existing, the same command goes on from here.
  if (!status.ok() && !flags.skip_existing) TakeBack(client, added);
  return status;
}

}  // namespace stdgmrf

#include "server/query/posterior_parts.h"

#include <algorithm>
#include <utility>

#include "base/check.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// A chart has no more lines than this. Anything wider is an export, which is seldom repeated.
constexpr size_t kMostKeptSeries = 16;

std::string QuestionOf(v1::QueryPosteriorRequest request) {
  request.clear_first_time();
  request.clear_last_time();
  request.clear_horizon_steps();
  request.clear_allow_stale();
  request.clear_in_columns();
  return request.SerializeAsString();
}

}  // namespace

PosteriorParts::PosteriorParts(const Scope& scope, const v1::QueryPosteriorRequest& request,
                               const IntervalOptions& intervals, std::span<const NamedPlace> places)
    : scope_(scope), request_(request), intervals_(intervals), places_(places) {
  // Unless they are named, the nodes depend on the range, since some may have been retired.
  const size_t named = places.size() + request.sensors().size();
  if (named > 0 && named * scope.quantities().size() <= kMostKeptSeries && scope.span().size() > 1)
    question_ = QuestionOf(request);
}

absl::Status PosteriorParts::ForEach(Take take) const {
  const Extent& extent = scope_.revision().extent;
  for (int64_t step = scope_.span().first; step <= scope_.span().last;) {
    const StepSpan tile = scope_.TileOf(step);
    const StepSpan steps = {step, std::min(tile.last, scope_.span().last)};
    const bool keeps =
        !question_.empty() && step >= extent.all.first && tile.last < extent.window.first;
    RETURN_IF_ERROR(keeps ? FromKept(tile, steps, take) : FromSnapshot(tile, steps, take));
    step = tile.last + 1;
  }
  return absl::OkStatus();
}

EstimateRows PosteriorParts::RowsOf(SharedSnapshot snapshot, StepSpan steps) const {
  AnswerQuantities quantities = {scope_.quantities(), !request_.quantity().empty()};
  if (!places_.empty())
    return {std::move(snapshot), steps, intervals_, std::move(quantities), places_};
  const bool named = !request_.sensors().empty();
  return {std::move(snapshot), steps, intervals_, std::move(quantities), scope_.nodes(), named};
}

absl::Status PosteriorParts::FromSnapshot(StepSpan tile, StepSpan steps, Take take) const {
  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope_.Solve(tile, steps));
  for (EstimateRows rows = RowsOf(snapshot, steps); !rows.done();) {
    v1::QueryPosteriorResponse part = rows.Next(scope_.model());
    Vouch(*snapshot, part);
    RETURN_IF_ERROR(take(part));
  }
  return absl::OkStatus();
}

absl::StatusOr<PosteriorParts::SharedSeriesTile> PosteriorParts::FindOrKeep(StepSpan tile,
                                                                            StepSpan needed) const {
  SnapshotSource& source = scope_.snapshots();
  ASSIGN_OR_RETURN(const SharedAnswer kept,
                   source.Find(scope_.revision(), question_, needed, scope_.stop()));
  if (kept) return std::static_pointer_cast<const SeriesTile>(kept);

  ASSIGN_OR_RETURN(const SharedSnapshot snapshot, scope_.Solve(tile, needed));
  const auto fresh =
      std::make_shared<SeriesTile>(SeriesTile{static_cast<const CachedAnswer&>(*snapshot)});
  fresh->question = question_;
  fresh->role = CachedAnswer::Role::kTile;
  fresh->bytes = int64_t{sizeof(SeriesTile)} + std::ssize(question_);
  for (EstimateRows rows = RowsOf(snapshot, snapshot->tile); !rows.done();)
    fresh->bytes +=
        std::ssize(fresh->parts.emplace_back(rows.Next(scope_.model()).SerializeAsString()));
  source.Keep(fresh);
  return fresh;
}

absl::Status PosteriorParts::FromKept(StepSpan tile, StepSpan steps, Take take) const {
  ASSIGN_OR_RETURN(const SharedSeriesTile kept, FindOrKeep(tile, steps));
  const int64_t begin = scope_.spec().grid.StartOf(steps.first);
  const int64_t end = scope_.spec().grid.StartOf(steps.last + 1);
  for (const std::string& bytes : kept->parts) {
    v1::QueryPosteriorResponse part;
    const bool parsed = part.ParseFromString(bytes);
    STDGMRF_CHECK(parsed);
    auto& rows = *part.mutable_estimates();
    const auto first_from = [&](int64_t time) {
      return std::partition_point(rows.cbegin(), rows.cend(), [&](const v1::Estimate& row) {
        return ToMicros(row.time(), "time").value_or(0) < time;
      });
    };
    rows.erase(first_from(end), rows.cend());
    rows.erase(rows.cbegin(), first_from(begin));
    if (rows.empty()) continue;
    Vouch(*kept, part);
    RETURN_IF_ERROR(take(part));
  }
  return absl::OkStatus();
}

void PosteriorParts::Vouch(const CachedAnswer& basis, v1::QueryPosteriorResponse& part) const {
  const ModelRecord& model = scope_.model();
  const int64_t generation = model.state().generation;
  // A tile of the past may be newer than the scope, or older and still right.
  part.set_stale(scope_.lags() || (basis.revision.generation < generation &&
                                   scope_.revision().generation < generation));
  part.set_data_revision(scope_.data_revision());
  *part.mutable_age() = ToDuration(std::max<int64_t>(model.Now() - basis.load_time, 0));
}

}  // namespace stdgmrf

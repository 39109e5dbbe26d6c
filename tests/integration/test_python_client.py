"""stdgmrf.Client, against real servers."""

import inspect
import io
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import stdgmrf
from conftest import Server, free_port, make_certificate, run
from postgres import postgres
from shapely import box
from stdgmrf import _questions, _settings
from tables import QUICK, STATIONS, gap_error, truth, with_gaps

WHOLE = truth()
GAPPY = with_gaps(WHOLE)
END = WHOLE.index[-1]
HOUR = pd.Timedelta(hours=1)


def feed(client, rows=200):
    client.create("air", STATIONS, step="1h", timezone="Europe/Paris", retrain_interval=0, **QUICK)
    assert client.write("air", GAPPY[:rows]) == GAPPY[:rows].count().sum()
    assert client.train("air") == 1


@pytest.fixture
def client(serve):
    with stdgmrf.Client(serve().grpc) as own:
        feed(own)
        yield own


def test_every_question_is_answered_in_the_models_zone(client):
    rows = client.query("air", limit=21)
    means = rows.pivot(index="time", columns="node", values="mean")[WHOLE.columns]
    assert list(means.index) == list(WHOLE.index) and str(means.index.tz) == "Europe/Paris"
    assert gap_error(means, GAPPY, WHOLE) < 0.2
    np.testing.assert_array_equal(rows["observed"], GAPPY.to_numpy().ravel())
    assert (rows["exceedance"] > 0.5).equals(rows["median"] > 21)
    one = client.query("air", "s03", start="2024-10-24 05:00", end="2024-10-24T04:00Z")
    assert list(one["time"].dt.hour) == [5, 6] and set(one["node"]) == {"s03"}
    assert set(client.query("air", labels={"side": "east"})["node"]) == {"s07", "s02"}

    ahead = client.forecast("air", 6, ["s01"])
    assert list(ahead["time"]) == [END + own * HOUR for own in range(1, 7)]
    assert ahead["sd"].iloc[-1] > ahead["sd"].iloc[0]
    park = client.places("air", pd.DataFrame({"lat": [48.1], "lon": [2.11]}, ["park"]))
    assert park["mean"].corr(WHOLE["s01"].reset_index(drop=True)) > 0.95
    assert set(zip(park["node"], park["lat"], park["lon"])) == {("park", 48.1, 2.11)}
    days = client.averages("air", period="1d", per_node=True).query("node == 's01'")
    np.testing.assert_allclose(days["mean"], WHOLE["s01"].resample("D").mean(), atol=0.1)
    assert (days["end"] - days["start"]).max() == 25 * HOUR
    assert client.sensors("air").loc["s07", "last_reading"] == END
    assert client.evaluate("air").rmse.idxmin()[0] == "gaps"
    assert client.models() == ["air"]
    client.delete("air")
    assert client.models() == []


def test_holidays_may_be_dates_timestamps_or_text(serve):
    server = serve()
    days = [pd.Timestamp("2024-05-09", tz="Asia/Tokyo"), END.date(), "2024-05-01"]
    with stdgmrf.Client(server.grpc) as client:
        client.create("air", STATIONS, step="1h", holidays=days)
    described = server.run("describe", "air")
    assert f"3, from 2024-05-01 to {END.date()}" in described


def test_invalid_readings_stop_counting_until_that_is_undone(client):
    span = {"start": WHOLE.index[10], "end": WHOLE.index[12]}
    assert client.invalidate("air", "s01", reason="wet", **span) == 3
    rows = client.query("air", "s01", **span)
    assert set(zip(rows["fault"], rows["reason"])) == {("invalid", "wet")}
    client.invalidate("air", "s01", undo=True, **span)
    assert set(client.query("air", "s01", **span)["fault"]) == {""}


def test_further_quantities_and_covariates_are_written_by_name(client):
    client.write("air", 2 * GAPPY, quantity="ozone")
    client.write("air", WHOLE, covariate="wind")
    assert client.describe("air").status.covariates == ["wind"]
    client.train("air")
    rows = client.query("air", "s01", start=END, quantity="all")
    ratios = rows["observed"] / WHOLE["s01"][END]
    assert dict(zip(rows["quantity"], ratios)) == {"value": 1, "ozone": 2}


def test_errors_carry_the_servers_message_and_good_rows_are_kept(client):
    with pytest.raises(stdgmrf.NotFound, match='did you mean "air"'):
        client.query("ai")
    with pytest.raises(stdgmrf.AlreadyExists, match="delete it"):
        feed(client)
    with pytest.raises(stdgmrf.InvalidArgument, match="tz_localize"):
        client.write("air", GAPPY.tz_localize(None))
    late = pd.DataFrame({"s01": [20.0], "s99": [1.0], "s02": [np.inf]}, [END + HOUR])
    with pytest.raises(stdgmrf.RowsRefused, match="2 of 3 .*s99") as refusal:
        client.write("air", late)
    assert list(refusal.value.rows["node"]) == ["s99", "s02"] and refusal.value.stored == 1
    assert client.query("air", "s01")["observed"].iloc[-1] == 20
    with pytest.raises(stdgmrf.Unavailable, match="is the server running"):
        stdgmrf.Client(f"127.0.0.1:{free_port()}", retry_for=0).models()


def test_tokens_and_mutual_tls(serve, tmp_path, monkeypatch):
    certificate, key = make_certificate(tmp_path)
    token = "a-token-that-is-long-enough"
    flags = [f"--tls-cert={certificate}", f"--tls-key={key}", f"--tls-client-ca={certificate}"]
    monkeypatch.setenv("STDGMRF_SERVER", serve(*flags, token=token).grpc)
    files = {"ca": certificate, "certificate": certificate, "key": key}
    with pytest.raises(stdgmrf.NotAllowed):
        stdgmrf.Client(token="wrong\n\N{SNOWMAN}", **files).models()
    monkeypatch.setenv("STDGMRF_TOKEN", token)
    assert stdgmrf.Client(**files).models() == []
    with pytest.raises(stdgmrf.Unavailable):
        stdgmrf.Client(ca=certificate, retry_for=0).models()


def test_calls_and_a_watch_go_on_when_the_replica_that_both_clients_choose_dies(spawn):
    with postgres("secret") as database:
        flags = ["--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--lease=2"]
        store = f"--store=postgresql://stdgmrf:secret@{database}/stdgmrf"
        servers = [Server(spawn("stdgmrf-server", store, *flags)) for _ in range(2)]
        addresses = ",".join(own.grpc for own in servers)

        def calls(server):
            metrics = server.get("../../metrics").text
            return sum(map(int, re.findall(r'requests_total.*"GetModel"} (\d+)', metrics)))

        with stdgmrf.Client(addresses) as client:
            for name in "abcdefgh":
                client.create(name, ["s"], step="1h")
                before = list(map(calls, servers))
                client.describe(name)
                run("stdgmrf", "--server", addresses, "describe", name)
                assert min(np.subtract(list(map(calls, servers)), before)) == 0
            feed(client, rows=199)
            before = list(map(calls, servers))
            updates = client.watch("air", "s01")
            assert list(next(updates)["time"]) == [END - HOUR]
            servers[np.argmax(np.subtract(list(map(calls, servers)), before))].process.kill()
            client.write("air", GAPPY[199:])
            latest = next(own for own in updates if own["time"][0] == END)
            assert latest["observed"][0] == WHOLE["s01"][END]


# Each command's methods, where its own name is not the one.
METHODS = {
    "average": ["averages"], "export": ["export_model"], "import": ["import_model"],
    "list": ["models"], "query": ["query", "grid"], "train": ["train", "cancel_training"],
    "sensors": "sensors add move retire reinstate accept problems invalid_spans unknown_sensors",
}
# Each flag's argument or method, likewise.
ARGUMENTS = {
    "from": "start", "to": "end", "node": "nodes", "label": "labels", "at": "places",
    "area": "areas", "question": "questions", "window": "window_steps", "reference": "references",
    "retrain_every": "retrain_interval", "self_register": "self_registration_limit",
    "neighbours": "nearest_neighbours", "feature": "features", "threshold": "thresholds",
    "outlook": "outlook_steps", "hold_for": "hold_time", "range": "low",
    "circular": "circular_period", "standardize": "standardized_noise",
    "no_variational_temporal": "variational_temporal_layer", "add_edges": "edges",
    "add_composites": "composites", "invalid": "invalid_spans", "unknown": "unknown_sensors",
    "cancel": "cancel_training",
}
# These concern a terminal, or a file of output. Client.run takes them all the same.
OF_THE_SHELL = {"help", "format", "plot", "provenance", "yes", "no_reconnect"}


def flags_of(command):
    usage = run("stdgmrf", command, "--help")
    return {own.replace("-", "_") for own in re.findall(r"^  (?:-\w,)?--([a-z-]+)", usage, re.M)}


def arguments_of(function):
    names = set(inspect.signature(function).parameters) | {function.__name__}
    if "scope" in names:
        names |= set(inspect.signature(_questions._scope).parameters)
    if "settings" in names:
        names |= set(_settings.CHANGEABLE if "update" in names else _settings.SETTINGS)
    return names


def test_the_client_can_do_all_that_the_command_line_can():
    commands = set(re.findall(r"^  ([a-z]+) ", run("stdgmrf", "--help"), re.M)) - {"completion"}
    # What a file's reader must be told, a DataFrame has had settled already.
    of_files = flags_of("ingest") - {"quantity", "timezone", "feature"}
    # On a file, these three are fit and its Model's methods.
    of_jobs = flags_of("fill") & flags_of("evaluate") - {"quantity"}
    assert len(commands) > 25
    for command in commands - {"fill"}:
        names = METHODS.get(command, [command])
        names = names.split() if isinstance(names, str) else names
        methods = [getattr(stdgmrf.Client, own, None) or getattr(stdgmrf, own) for own in names]
        known = set().union(*map(arguments_of, methods))
        if "options" in known:
            continue  # They go to the command as they are.
        if "quantities" in known:
            known.add("quantity")
        wanted = flags_of(command) - OF_THE_SHELL - of_files
        wanted -= of_jobs if command in ("report", "evaluate") else set()
        wanted -= {"timezone", "feature"} if command in ("sensors", "invalidate") else set()
        assert {own for own in wanted if not {own, ARGUMENTS.get(own)} & known} == set(), command


def test_reports_samples_and_areas_are_the_commands_own(client, tmp_path):
    def printed(*arguments, **options):
        return pd.read_csv(io.BytesIO(client.run(*arguments, **options)))

    rule = {"statistic": "p90", "rolling": "8h", "daily": "max", "during": "2024-10"}
    figures = ["mean", "lower", "observed", "capture"]
    np.testing.assert_allclose(
        client.report("air", **rule)[figures], printed("report", "air", **rule)[figures]
    )
    draws = client.sample("air", 3, "s01", seed=4, horizon=2)
    np.testing.assert_allclose(
        draws["value"], printed("sample", "air", count=3, node="s01", seed=4, horizon=2)["value"]
    )
    shapes = [box(2, 48, 2.1, 48.1), box(2.1, 48.1, 2.2, 48.2)]
    areas = geopandas.GeoDataFrame(
        {"name": ["a", "b"], "people": [1, 3]}, geometry=shapes, crs=4326
    )
    (tmp_path / "areas.json").write_text(areas.to_json(drop_id=True))
    day = {"during": "2024-10-27", "weight": "people"}
    found = client.averages("air", areas=areas.to_crs(2154), **day)
    assert (found["end"] - found["start"]).item() == 25 * HOUR
    expected = printed("average", "air", area=tmp_path / "areas.json", **day)
    np.testing.assert_allclose(found["mean"], expected["mean"], rtol=1e-4)
    np.testing.assert_allclose(
        client.stencil("air", "s01")["weight"], printed("stencil", "air", node="s01")["weight"]
    )


def test_a_model_is_changed_and_keeps_its_history(client, tmp_path):
    client.update("air", thresholds={"high": 21}, unit="ppb", window_steps=150, reason="limits")
    (latest,) = client.watch("air", "s01", horizon=2, count=1)
    assert len(latest) == 3 and (latest["above_high"] > 0.5).equals(latest["median"] > 21)
    client.update("air", thresholds="eu-aqi-pm25")
    quantity = client.describe("air").quantities[0]
    assert (quantity.unit, quantity.thresholds[0].label) == ("ppb", "fair")

    client.add("air", pd.DataFrame({"id": ["new"], "lat": [48.05], "lon": [2.05]}))
    client.retire("air", "s03", since=END)
    assert client.sensors("air", ["new", "s03"])["state"].to_list() == ["silent", "retired"]
    client.reinstate("air", "s03")
    client.accept("air", "s03")
    assert client.problems("air").empty
    assert client.invalidate("air", "s01", through="2024-10-23", reason="new") == 24
    assert client.invalid_spans("air")[["node", "reason"]].values.tolist() == [["s01", "new"]]
    assert client.invalidate("air", None, labels={"side": "west"}, start=END, delete=True) == 3
    with pytest.raises(stdgmrf.RowsRefused):
        client.write("air", GAPPY[["s01"]][:2].rename(columns={"s01": "typo"}))
    assert client.unknown_sensors("air")["node"].to_list() == ["typo"]

    assert (client.train("air"), client.rollback("air", reason="worse")) == (2, 1)
    assert client.versions("air")["state"].to_list() == ["pinned", ""]
    client.unpin("air")
    client.cancel_training("air")
    history = client.history("air")
    assert set(history["reason"]) >= {"limits", "new", "worse"}
    assert history["action"].iloc[[0, -1]].to_list() == ["create", "unpin"]

    client.export_model("air", tmp_path / "air")
    client.backup(tmp_path / "all")
    client.import_model("copy", tmp_path / "air")
    client.delete("air")
    client.restore(tmp_path / "all")
    assert client.query("copy").equals(client.query("air"))


def test_files_are_read_by_the_command_line_with_pythons_arguments(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "--log.csv").write_text("2024-11-01T00:00Z;s01;7 ppb\n2024-11-01T01:00Z;s01;8\n")
    assert 'columns="time,node,value"' in stdgmrf.inspect("--log.csv")["error"]
    columns = ["time", "node", "value"]
    assert stdgmrf.inspect("--log.csv", columns=columns)["faults"][0].endswith('give mark="ppb"')
    with pytest.raises(stdgmrf.RowsRefused):
        client.ingest("air", "--log.csv", columns=columns)
    client.ingest("air", "--log.csv", columns=columns, mark="ppb")
    assert client.query("air", "s01")["observed"].iloc[-2:].to_list() == [7, 8]
    with pytest.raises(stdgmrf.InvalidArgument, match="colums="):
        client.ingest("air", "--log.csv", colums=columns)
    client.feed("demo", sensors=3, count=0)
    assert client.describe("demo").status.node_count == 3


def test_errors_name_pythons_arguments(client):
    far = GAPPY[:1].shift(freq="25000D")
    with pytest.raises(stdgmrf.RowsRefused, match="allow_future=True") as refusal:
        client.write("air", far)
    assert "--" not in str(refusal.value) + "".join(refusal.value.rows["reason"])
    client.update("air", allow_future=True)
    with pytest.raises(stdgmrf.InvalidArgument, match="such as limit=50$"):
        client.report("air", statistic="exceedances")
    with pytest.raises(stdgmrf.NotFound, match='"--limit 5"'):
        client.query("air", "--limit 5")
    assert client.write("air", far) == 5

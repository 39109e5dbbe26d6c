"""stdgmrf.Client, against real servers."""

import re

import numpy as np
import pandas as pd
import pytest
import stdgmrf
from conftest import Server, free_port, make_certificate, run
from postgres import postgres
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

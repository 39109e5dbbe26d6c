"""What senders, browsers and probes need of the HTTP port."""

import gzip
import json
import resource
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import influxdb_client
import pytest
import requests

TOKEN = "0123456789abcdef"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
HOUR = 473_352  # 2024-01-01, in hours since the epoch.


@pytest.fixture
def server(serve):
    server = serve(token=TOKEN)
    nodes = "id,lat,lon\na,48,2\nb,48,2.1\nc,48.1,2\n"
    server.run("create", "air", "--nodes=-", "--step=1h", "--retrain-every=0", input=nodes)
    return server


def write(server, body, query="db=air&precision=h", headers=BEARER, **options):
    return requests.post(f"{server.url}/write?{query}", body, headers=headers, **options)


def stored(server):
    return server.get("models").json()[0]["readings"]


def connect(server):
    host, port = server.http.split(":")
    return socket.create_connection((host, int(port)))


def exchange(server, request):
    """Sends raw bytes and no more, and returns the status and the body."""
    with connect(server) as connection:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    return int(head.split()[1]), body


def peak_mebibytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def test_version_1_clients_sign_in_their_own_ways(server):
    line = f"m,id=a value=1 {HOUR}"
    assert write(server, line, headers={}, auth=("any", TOKEN)).status_code == 204
    assert write(server, line, f"db=air&precision=h&u=any&p={TOKEN}", {}).status_code == 204
    assert write(server, line, headers={"Authorization": f"Token any:{TOKEN}"}).status_code == 204
    assert write(server, line, headers={}, auth=(TOKEN, "wrong")).status_code == 401
    assert requests.get(f"{server.url}/api/v1/models?p={TOKEN}").status_code == 401
    minutes = write(server, f"m,id=b value=2 {60 * HOUR + 59}", "db=air&precision=m")
    assert minutes.status_code == 204
    rows = server.get("models/air/series").json()
    assert [(row["time"], row["observed"]) for row in rows][:2] == [
        ("2024-01-01T00:00:00Z", 1),
        ("2024-01-01T00:00:00Z", 2),
    ]


def test_what_clients_ask_before_they_write(server):
    def query(text):
        return requests.post(f"{server.url}/query", {"q": text}, auth=("any", TOKEN))

    assert query('CREATE DATABASE "air"').json() == {"results": [{"statement_id": 0}]}
    assert "no model" in query("create database aim").json()["results"][0]["error"]
    assert query("DROP DATABASE air").status_code == 400
    assert requests.head(f"{server.url}/ping").status_code == 204
    assert requests.get(f"{server.url}/ping?verbose=true").json()["version"]
    with influxdb_client.InfluxDBClient(server.url, TOKEN, org="any") as client:
        assert influxdb_client.HealthService(client.api_client).get_health().status == "pass"


def test_a_string_may_hold_a_newline_and_an_open_quote_swallows_nothing(server):
    lines = [
        f'm,id=a note="one\ntwo",value=1 {HOUR}',
        'm,id=b value=9,note="never closed',
        f'm,id=b note="x",value=2 {HOUR}',
        f"m,id=c value=3 {HOUR}",
    ]
    headers = write(server, "\n".join(lines)).headers
    assert (headers["Stdgmrf-Accepted"], headers["Stdgmrf-Rejected"]) == ("3", "1")
    assert headers["Stdgmrf-First-Cause"].startswith("line 3")


def test_a_line_may_register_its_sensor(server):
    server.run("update", "air", "--self-register=1")
    write(server, f"m,id=d,name=Old\\ Mill,lat=48.2 lon=2.2,value=1 {HOUR}")
    row = server.get("models/air/sensors", node="Old Mill").json()[0]
    assert (row["node"], row["latitude"], row["longitude"]) == ("d", 48.2, 2.2)


def test_bursts_of_writes_are_all_stored(server):
    with ThreadPoolExecutor(60) as pool:
        replies = pool.map(lambda i: write(server, f"m,id=a value=1 {HOUR + i}"), range(180))
        assert {reply.status_code for reply in replies} == {204}
    assert stored(server) == 180


def test_only_a_batch_that_can_never_be_stored_gets_a_4xx(server):
    head = f"POST /write?db=air&p={TOKEN} HTTP/1.1\r\nContent-Length: %d\r\n\r\n"
    assert exchange(server, (head % 100).encode() + b"m,id=a value=1")[0] == 503
    assert exchange(server, (head % (33 << 20)).encode())[0] == 413
    assert write(server, (b"#" * (1 << 20) for _ in range(33))).status_code == 413
    assert stored(server) == 0

    lines = "\n".join(f"m,id=a value=1 {HOUR - i}" for i in range(50_000))
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
    full = write(server, lines)
    assert (full.status_code, "space" in full.json()["message"]) == (503, True)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert write(server, lines).status_code == 204
    assert stored(server) == 50_000


def test_a_sender_that_asks_is_told_to_go_on_only_with_a_token(server):
    head = "POST /write?db=air&p=%s HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\n"
    assert exchange(server, (head % "wrong").encode())[0] == 401
    with connect(server) as connection, connection.makefile("rb") as replies:
        connection.sendall((head % TOKEN).encode())
        assert replies.readline().split()[1] == b"100"
        connection.sendall(b"#")
        assert (replies.readline(), replies.readline().split()[1]) == (b"\r\n", b"204")


def test_a_body_is_not_expanded_or_kept_before_its_token_and_route_are_checked(server):
    before = peak_mebibytes(server)
    zipped = gzip.compress(b"\n" * (200 << 20))
    for path, code in [("/nowhere", 404), ("/write?db=air", 401), ("/healthz", 405)]:
        for body, headers in [(zipped, {"Content-Encoding": "gzip"}), (b"#" * (30 << 20), {})]:
            assert requests.post(server.url + path, body, headers=headers).status_code == code
    assert peak_mebibytes(server) - before < 15


def test_answers_are_gzipped_and_never_brotli(server):
    write(server, "\n".join(f"m,id=a value={i % 7} {HOUR + i}" for i in range(50)))

    def coding(accepted):
        headers = {**BEARER, "Accept-Encoding": accepted}
        reply = requests.get(f"{server.url}/api/v1/models/air/series", headers=headers)
        assert len(reply.json()) == 150
        return reply.headers.get("Content-Encoding")

    assert [coding(own) for own in ["gzip, deflate, br", "br", "gzip;q=0"]] == ["gzip", None, None]


def test_every_error_is_json(server):
    token = f"Authorization: Bearer {TOKEN}\r\n".encode()
    coded = b"POST /write?db=air HTTP/1.1\r\nContent-Length: 1\r\nContent-Encoding: %s\r\n%s\r\nx"
    for request, code in [
        (b"nonsense\r\n\r\n", 400),
        (b"GET /%ff%22 HTTP/1.1\r\n\r\n", 404),
        (b"GET /api/v1/models/air/other HTTP/1.1\r\n\r\n", 404),
        (b"GET /api/v1/models/%ff/series HTTP/1.1\r\n" + token + b"\r\n", 404),
        (b"DELETE /api/v1/models HTTP/1.1\r\n\r\n", 405),
        (b"GET /write HTTP/1.1\r\n\r\n", 405),
        (b"GET /metrics HTTP/1.1\r\n\r\n", 401),
        (b"GET /" + b"x" * 20_000 + b" HTTP/1.1\r\n\r\n", 431),
        (b"POST /write HTTP/1.1\r\nContent-Length: -1\r\n\r\n", 400),
        (coded % (b"gzip", token), 400),
        (coded % (b"zstd", token), 415),
    ]:
        status, body = exchange(server, request)
        assert (status, bool(json.loads(body)["message"])) == (code, True), request[:40]


def test_a_browser_keeps_the_page_and_its_libraries_until_they_change(server):
    for path in ["", "app.js", "libraries/leaflet.js"]:
        first = requests.get(f"{server.url}/{path}")
        assert first.headers["Cache-Control"] == "no-cache"
        tags = [first.headers["ETag"], 'W/"old"']
        replies = [requests.get(first.url, headers={"If-None-Match": tag}) for tag in tags]
        assert [(own.status_code, own.text) for own in replies] == [(304, ""), (200, first.text)]
    assert server.get("models").headers["Cache-Control"] == "no-store"

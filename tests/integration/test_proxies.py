"""The server behind a proxy, beside another origin, and with a proxy before its database."""

import os
import ssl
import subprocess

import pytest
from conftest import eventually, free_port, listens, make_certificate
from postgres import postgres
from proxies import nginx, relay

TOKEN = "0123456789abcdef"
FETCH = """
const [url, options, done] = arguments;
fetch(url, options).then(reply => done([reply.status, reply.headers.get('Stdgmrf-Accepted')]),
                         () => done('blocked'));
"""


def test_the_page_works_under_a_path(serve, spawn, page, tmp_path):
    server = serve()
    server.feed_until("m", hours_ago=0)
    proxy = nginx(spawn, tmp_path, f"location /sensors/ {{ proxy_pass {server.url}/; }}")
    server.url = f"{proxy}/sensors"
    page.open(server)
    page.shows("sensors", "Old Mill")
    page.is_drawn()


@pytest.mark.parametrize("token", ["", TOKEN])
def test_only_an_allowed_origin_can_call_from_a_browser(serve, spawn, browser, tmp_path, token):
    blank = "location / { default_type text/html; return 200 ' '; }"
    allowed, other = (nginx(spawn, tmp_path, blank) for _ in range(2))
    server = serve(f"--allow-origin={allowed.upper()}/", token=token)
    server.run("create", "m", "--nodes=-", "--step=1h", input="id\na\n")
    headers = {"Authorization": f"Bearer {token}"}
    write = {"method": "POST", "body": "m,id=a value=1", "headers": headers}
    for origin, expected in [(other, ["blocked"] * 3),
                             (allowed, [[200, None], [404, None], [204, "1"]])]:
        assert server.get("models/m").json()[0]["readings"] == 0
        browser.driver.get(origin)
        assert expected == [
            browser.driver.execute_async_script(FETCH, f"{server.url}/{path}", options)
            for path, options in [("api/v1/models", {"headers": headers}),
                                  ("nowhere", {}),
                                  ("write?db=m", write)]
        ]
    browser.errors()  # It has logged what it blocked.


@pytest.mark.parametrize("origin, words", [("*", "no tokens"), ("dash.example/a", "a scheme")])
def test_a_careless_origin_is_refused(tmp_path, origin, words):
    flags = ["--listen=127.0.0.1:0", "--http=off", f"--data-dir={tmp_path}"]
    done = subprocess.run(["stdgmrf-server", *flags, f"--allow-origin={origin}"],
                          capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and words in done.stderr


def test_replies_in_large_tls_records_do_not_hang(serve, tmp_path):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*make_certificate(tmp_path))

    def agree_to_tls(client):
        client.recv(8)
        client.sendall(b"S")

    with postgres("secret") as address, relay(int(address[10:]), tls, agree_to_tls) as port:
        options = "sslmode=require&channel_binding=disable&gssencmode=disable"
        server = serve(f"--store=postgresql://stdgmrf:secret@127.0.0.1:{port}/stdgmrf?{options}")
        server.run("create", "m", "--nodes=-", "--step=1h", "--retrain-every=0", input="id\na\n")
        for count in range(200, 1400, 100):
            rows = "".join(f"{1_700_000_000 + 3600 * own},{own % 7}\n" for own in range(count))
            server.run("ingest", "m", "-", input=f"time,a\n{rows}")
            server.run("export", "m", tmp_path / f"{count}")


@pytest.mark.parametrize("mode", ["session", "transaction", "transaction\nserver_round_robin=1"])
def test_pgbouncer_works_in_session_mode_and_is_named_in_any_other(serve, spawn, tmp_path, mode):
    with postgres("secret") as address:
        port = free_port()
        (tmp_path / "pgbouncer.ini").write_text(
            f"[databases]\nstdgmrf=host=127.0.0.1 port={address[10:]} user=stdgmrf password=secret"
            f"\n[pgbouncer]\nlisten_addr=127.0.0.1\nlisten_port={port}\nunix_socket_dir=\n"
            f"auth_type=any\nmin_pool_size=3\npool_mode={mode}\n"
        )
        # It refuses to run as root.
        user = ["--user=nobody"] if os.geteuid() == 0 else []
        spawn("pgbouncer", "--quiet", *user, tmp_path / "pgbouncer.ini")
        eventually(lambda: listens(port))
        store = f"--store=postgresql://stdgmrf@127.0.0.1:{port}/stdgmrf"
        if mode == "session":
            server = serve(store)
            server.feed_until("m", hours_ago=0)
            assert server.get("models").json()[0]["version"] == 1
            return
        done = subprocess.run(["stdgmrf-server", "--listen=127.0.0.1:0", "--http=off", store],
                              capture_output=True, text=True, timeout=120)
        assert done.returncode == 1 and "pool_mode = session" in done.stderr

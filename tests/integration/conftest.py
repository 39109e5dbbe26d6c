"""Starts the real binaries, on loopback."""

import math
import os
import re
import socket
import subprocess
import time
from pathlib import Path

import pytest
import requests

ROOT = Path(__file__).resolve().parents[2]
os.environ["PATH"] = f"{ROOT / 'build/bin'}:{ROOT / 'deploy/image'}:{os.environ['PATH']}"
os.environ["PATH"] += ":/usr/sbin"  # Debian has mosquitto there.
os.environ["MPLBACKEND"] = "agg"
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1,localhost"


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def eventually(condition):
    """Returns the first true result. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def make_certificate(directory):
    """Self-signed, for 127.0.0.1. Returns its path and its key's."""
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test",
        "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "tls.key", "-out", "tls.crt",
        cwd=directory)
    return directory / "tls.crt", directory / "tls.key"


def on_loopback(moves, text):
    """Takes a container's argument out of its container."""
    for old, new in moves.items():
        text = text.replace(old, new)
    return re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", text)


class Server:
    def __init__(self, process):
        self.process = process
        _, self.grpc, self.http = (
            word.split("=")[-1] for word in process.stdout.readline().split()
        )
        self.url = f"http://{self.http}"
        self.token = ""

    def run(self, *arguments, **options):
        environment = {**os.environ, "STDGMRF_TOKEN": self.token}
        return run("stdgmrf", "--server", self.grpc, *arguments, env=environment, **options)

    def feed_until(self, model, hours_ago):
        """Creates and trains a model of three sensors with 60 hourly readings each."""
        nodes = "id,x,y,name,side\na,0,0,Old Mill,east\nb,1,0,,west\nc,0,1,,west\n"
        self.run("create", model, "--nodes=-", "--step=1h", "--retrain-every=0", input=nodes)
        end = int(time.time()) // 3600 - hours_ago
        rows = [
            [3600 * (end - back)]
            + [5 + math.sin(back / 4) + 0.3 * math.sin(back**1.3) + 0.03 * math.sin(own * back**2)
               for own in (1, 2, 3)]
            for back in range(60)
        ]
        table = "".join(",".join(map(str, row)) + "\n" for row in [["time", *"abc"], *rows])
        self.run("ingest", model, "-", input=table)
        self.run("train", model)
        self.run("query", model)

    def get(self, path, **parameters):
        headers = {"Authorization": f"Bearer {self.token}"}
        return requests.get(f"{self.url}/api/v1/{path}", parameters, headers=headers)


@pytest.fixture
def spawn():
    processes = []

    def start(*command, **options):
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.terminate()
        process.communicate()


@pytest.fixture
def serve(spawn, tmp_path):
    def start(*flags, token=""):
        if token:
            (tmp_path / "tokens").write_text(f"admin:{token}")
            flags += (f"--tokens-file={tmp_path / 'tokens'}",)
        ports = ("--listen=127.0.0.1:0", "--http=127.0.0.1:0")
        server = Server(spawn("stdgmrf-server", *ports, f"--data-dir={tmp_path / 'data'}", *flags))
        server.token = token
        return server

    return start


@pytest.fixture(scope="session")
def browser():
    from browser import chromium

    with chromium() as own:
        yield own


@pytest.fixture
def page(browser):
    """Fails the test if a script threw, or broke the page's content policy."""
    yield browser
    assert browser.errors() == []

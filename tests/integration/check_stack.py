"""The compose stack itself, in containers.

./dev stack runs this. Its name keeps it out of ./dev integration, which has no container engine.
"""

import contextlib
import os
import shutil
import subprocess

import pytest
import requests
from conftest import ROOT, eventually, run

STAND_INS = "STDGMRF_STAND_INS" in os.environ  # Debian has no Grafana to make one from.
COMPOSE = ["docker-compose"] if STAND_INS else ["docker", "compose"]
NODES = "id,x,y\na,0,0\nb,1,0\nc,0,1\n"
READINGS = "time,a,b,c\n" + "".join(
    f"2024-01-{day:02},{day % 5},{day % 5 + day % 3 / 4},{day % 5 + 1}\n" for day in range(1, 31)
)


class Stack:
    """A project of its own, so that the volumes of a real one are left alone."""

    def __init__(self, *flags):
        self.command = [*COMPOSE, "--project-name=stdgmrfcheck", "--file=compose.yaml", *flags]

    def __call__(self, *words, **options):
        return run(*self.command, *words, cwd=ROOT / "deploy", **options)

    def client(self, *words, service="server", **options):
        return self("exec", "-T", service, "stdgmrf", *words, **options)

    def secret(self, name):
        return self("exec", "-T", "server", "cat", f"/secrets/{name}")

    def up(self):
        left_out = {"grafana"} if STAND_INS else set()
        # The first docker-compose lists these whatever the profile.
        if "--profile=mqtt" not in self.command:
            left_out |= {"broker", "subscriber"}
        services = set(self("config", "--services").split()) - left_out
        self("up", "--detach", "--no-build" if STAND_INS else "--build", *services)
        eventually(lambda: ask(8080, "readyz"))


@contextlib.contextmanager
def running(*flags):
    stack = Stack(*flags)
    try:
        stack.up()
        yield stack
    finally:
        subprocess.run([*stack.command, "logs", "--tail=20"], cwd=ROOT / "deploy")
        stack("down", "--volumes")


def ask(port, path, token=""):
    """The response, which is false for an error; or None while nothing listens."""
    with contextlib.suppress(requests.ConnectionError):
        headers = {"Authorization": f"Bearer {token}"}
        return requests.get(f"http://127.0.0.1:{port}/{path}", headers=headers, timeout=60)


def readings(port, model, token):
    reply = ask(port, f"api/v1/models/{model}", token)
    return reply.json()[0]["readings"] if reply else 0


def scraped_servers():
    reply = ask(9090, "api/v1/query?query=stdgmrf_store_up==1")
    return len(reply.json()["data"]["result"]) if reply else 0


def check_that_it_works_and_outlasts_a_stop(stack, ports):
    token = stack.secret("read")
    assert ask(ports[0], "api/v1/models").status_code == 401
    stack.client("create", "kept", "--nodes=-", "--step=1d", "--retrain-every=0", input=NODES)
    stack.client("ingest", "kept", "-", input=READINGS)
    answer = stack.client("query", "kept")
    assert len(answer.splitlines()) == 91
    fed = eventually(lambda: readings(ports[0], "demo", token))
    eventually(lambda: scraped_servers() == len(ports))
    if not STAND_INS:
        eventually(lambda: ask(3000, "api/health"))

    # This removes the containers, so only the volumes carry anything over.
    stack("down")
    assert ask(ports[0], "readyz") is None
    stack.up()
    for port in ports:
        eventually(lambda: readings(port, "kept", token) == 90)
    assert stack.client("query", "kept") == answer
    eventually(lambda: readings(ports[0], "demo", token) > fed)


def test_one_server_with_the_mqtt_profile():
    with running("--profile=mqtt") as stack:
        token = stack.secret("read")
        stack.client("create", "air", "--nodes=-", "--step=1h", input=NODES)
        publish = ["mosquitto_pub", "-h", "127.0.0.1", "-q", 1, "-t", "sensors/a", "-m", 1,
                   "-u", "stdgmrf", "-P", stack.secret("mqtt")]
        eventually(lambda: "subscribed" in stack("logs", "subscriber"))
        run(*publish)
        eventually(lambda: readings(8080, "air", token) == 1)
        check_that_it_works_and_outlasts_a_stop(stack, [8080])
        run(*publish)
        eventually(lambda: readings(8080, "air", token) == 2)


def test_two_replicas_on_postgresql():
    with running("--file=compose.replicas.yaml") as stack:
        check_that_it_works_and_outlasts_a_stop(stack, [8080, 8081])


@pytest.mark.skipif(STAND_INS or not shutil.which("nvidia-ctk"), reason="no Docker with a GPU")
def test_one_server_with_a_gpu():
    with running("--file=compose.gpu.yaml") as stack:
        stack("exec", "-T", "server", "stdgmrf-server", "--self-test")
        check_that_it_works_and_outlasts_a_stop(stack, [8080])

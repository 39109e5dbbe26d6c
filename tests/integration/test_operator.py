"""A dead feed on the real clock, and the commands that need a terminal or a signal."""

import csv
import io
import os
import pty
import re
import shutil
import signal
import subprocess
import time
import zipfile

from conftest import Server, eventually


def test_a_feed_that_stopped_eight_hours_ago(serve):
    server = serve()
    server.feed_until("m", hours_ago=8)
    model = server.get("models").json()[0]
    assert (model["feed"], model["silent"]) == ("stopped", 3)
    latest = server.get("models/m/network").json()
    now = server.get("models/m/network", time="now").json()
    assert {row["state"] for row in latest + now} == {"silent"}
    assert now[0]["time"] >= model["present_step"] > latest[0]["time"]
    assert now[0]["sd"] > 2 * latest[0]["sd"]
    past = server.get("models/m/network", time=model["last_step"], label="side=east").json()
    assert [(row["name"], row["state"]) for row in past] == [("Old Mill", "reporting")]
    assert server.get("models/m/sensors").json()[0]["label_side"] == "east"
    for hours in (2, 12):
        rows = server.run("query", "m", "--node=a", f"--from=-{hours}h").splitlines()
        assert len(rows) - 1 in (hours + 1, hours + 2)  # The hour may turn meanwhile.


def answer_on_a_terminal(server, answer, *arguments):
    """Returns the exit code."""
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    command = ["stdgmrf", "--server", server.grpc, *arguments]
    code = subprocess.run(command, stdin=terminal, stderr=terminal).returncode
    assert (b"Go on?" in os.read(keyboard, 4096)) == ("--yes" not in arguments)
    os.close(keyboard)
    os.close(terminal)
    return code


def test_a_terminal_is_asked_before_anything_is_deleted(serve):
    server = serve()
    server.feed_until("m", hours_ago=0)

    def stored():
        return [model["readings"] for model in server.get("models").json()]

    erase = ["invalidate", "m", "--node=a", "--delete"]
    for command in (["update", "m", "--retention=2h"], erase, ["delete", "m"]):
        assert answer_on_a_terminal(server, b"\n", *command) == 1
    assert (stored(), "everything" in server.run("describe", "m")) == ([180], True)
    assert (answer_on_a_terminal(server, b"y\n", *erase), stored()) == (0, [120])
    assert (answer_on_a_terminal(server, b"", "delete", "m", "--yes"), stored()) == (0, [])


def test_a_watch_outlives_its_server(spawn, tmp_path):
    def start():
        flags = [f"--listen=unix:{tmp_path}/socket", "--http=127.0.0.1:0"]
        return Server(spawn("stdgmrf-server", *flags, f"--data-dir={tmp_path}/data"))

    server = start()
    server.feed_until("m", hours_ago=1)
    command = ["stdgmrf", "--server", server.grpc, "watch", "m", "--node=a"]
    watch, brief = spawn(*command), spawn(*command, "--no-reconnect")
    header, first = watch.stdout.readline(), watch.stdout.readline()
    brief.stdout.readline()
    server.process.kill()
    server.process.wait()
    assert brief.wait() == 4
    start().run("ingest", "m", "-", input=f"time,a\n{int(time.time())},5.5\n")
    rows = list(csv.DictReader(io.StringIO(header + first + watch.stdout.readline())))
    assert rows[1]["observed"] == "5.5" and rows[1]["time"] > rows[0]["time"]


def test_the_feeder_ends_cleanly_on_sigterm(serve, spawn):
    server = serve()
    feeder = spawn("stdgmrf", "--server", server.grpc, "feed", "demo")
    eventually(lambda: server.get("models").json())
    feeder.send_signal(signal.SIGTERM)
    assert feeder.wait() == 0


def test_an_old_name_of_a_zone_outlasts_its_removal_from_the_system(serve, tmp_path, monkeypatch):
    server = serve()
    server.run("create", "m", "--nodes=-", "--step=1d", "--timezone=US/Eastern", input="id\na\n")
    rows = "".join(f"2024-03-{day:02}T12:00Z,{day % 5}\n" for day in range(1, 31))
    server.run("ingest", "m", "-", input=f"time,a\n{rows}")
    before = server.run("query", "m")
    assert "03-10T05:00:00Z" in before and "03-11T04:00:00Z" in before
    server.process.terminate()
    server.process.wait()

    (tmp_path / "zones/America").mkdir(parents=True)
    shutil.copyfile("/usr/share/zoneinfo/America/New_York", tmp_path / "zones/America/New_York")
    monkeypatch.setenv("TZDIR", str(tmp_path / "zones"))
    assert serve().run("query", "m") == before


def test_no_text_of_a_file_or_a_sensor_steers_the_terminal(serve, tmp_path):
    server = serve()
    odd = "a\u009b2J\u202eb"
    server.run("create", "m", "--nodes=-", "--step=1h", input=f"id,name\n{odd},{odd}\n")
    server.run("ingest", "m", "-", input=f"time,node,value\n2024-01-01,{odd},1\n")
    with zipfile.ZipFile(tmp_path / "readings.zip", "w") as archive:
        archive.writestr("\x1b[2J\nforged.csv", f"time,node,value\n2024-01-01,{odd},{odd}\n")
    for words in [["ingest", "m", tmp_path / "readings.zip"], ["query", "m", f"--node={odd}x"],
                  ["sensors", "m", "--format=table"], ["sensors", "m", "--format=json"]]:
        done = subprocess.run(["stdgmrf", f"--server={server.grpc}", *words], capture_output=True)
        text = (done.stdout + done.stderr).decode()
        assert r"\u009b" in text and not re.search("[\x1b\u009b\u202e]|\nforged", text), text
    assert odd in server.run("sensors", "m", "--format=csv"), "a program gets the id itself"

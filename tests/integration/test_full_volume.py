"""A server on a small file system of its own, which fills up."""

import shutil
import subprocess

import pytest
from conftest import Server

UNSHARE = ["unshare", "--mount", "--map-root-user"]
NODES = "id,x,y\n" + "".join(f"s{own},{own % 10},{own // 10}\n" for own in range(100))


def create(server, name):
    server.run("create", name, "--nodes=-", "--step=1h", "--retrain-every=0", input=NODES)


def attempt(server, *words, **options):
    command = ["stdgmrf", f"--server={server.grpc}", *words]
    return subprocess.run(command, capture_output=True, text=True, **options)


def ingest(server, name, hours):
    header = "time," + ",".join(f"s{own}" for own in range(100)) + "\n"
    rows = "".join(f"{1_600_000_000 + 3600 * own}{f',{own % 7}.5' * 100}\n" for own in range(hours))
    return attempt(server, "ingest", name, "-", input=header + rows)


@pytest.fixture
def small(spawn, tmp_path):
    """Its `volume` is that file system, as seen from outside."""
    if subprocess.run([*UNSHARE, "true"]).returncode != 0:
        pytest.skip("this system allows no mount namespace")
    (tmp_path / "small").mkdir()
    script = ('mount -t tmpfs -o size=12m tmpfs "$0" && '
              'exec stdgmrf-server --listen=127.0.0.1:0 --http=off "--data-dir=$0"')
    server = Server(spawn(*UNSHARE, "sh", "-c", script, tmp_path / "small"))
    server.volume = f"/proc/{server.process.pid}/root{tmp_path}/small"
    return server


def test_deleting_a_model_frees_a_volume_that_has_not_one_byte_left(small):
    for name in ["large", "other"]:
        create(small, name)
    assert "some space" in ingest(small, "large", 6000).stderr
    with pytest.raises(OSError), open(f"{small.volume}/ballast", "wb", buffering=0) as ballast:
        while True:
            ballast.write(bytes(4096))
    small.run("delete", "large", "--yes")
    assert shutil.disk_usage(small.volume).free > 4 << 20
    assert ingest(small, "other", 500).returncode == 0


def test_a_restore_that_does_not_fit_leaves_nothing_behind(serve, small, tmp_path):
    source = serve()
    for name, hours in [("first", 10), ("second", 6000)]:
        create(source, name)
        assert ingest(source, name, hours).returncode == 0
    source.run("backup", tmp_path / "backup")
    free = shutil.disk_usage(small.volume).free

    restored = attempt(small, "restore", tmp_path / "backup")
    assert restored.returncode == 1 and "Removed first again" in restored.stderr
    assert len(small.run("list").splitlines()) == 1
    assert shutil.disk_usage(small.volume).free > free - (2 << 20)

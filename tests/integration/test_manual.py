"""Holds the manual to the product: its commands run, its flags exist, and its links work."""

import fcntl
import json
import os
import pty
import re
import struct
import subprocess
import termios

import nbformat
import stdgmrf
from conftest import ROOT, run
from nbclient import NotebookClient

PAGES = {path: path.read_text() for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]}


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / "docs" / name], re.S)


def on_a_terminal(command, server, folder):
    """The lines that it prints on one of 80 columns, without their colours."""
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    environment = {**os.environ, "STDGMRF_SERVER": server.grpc}
    process = subprocess.Popen(
        command, shell=True, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=terminal
    )
    os.close(terminal)
    text = b""
    with open(reader, "rb", buffering=0) as output:
        try:
            while part := output.read(65536):
                text += part
        except OSError:  # This is how a terminal ends.
            pass
    assert process.wait() == 0, command
    lines = re.sub(r"\x1b\[[\d;]*m", "", text.decode()).splitlines()
    assert [line for line in lines if len(line) > 80] == [], command
    return lines


def test_the_tutorial_and_the_questions_of_its_town(serve, tmp_path):
    server = serve()
    commands = re.findall(r"^stdgmrf .*", "".join(blocks("tutorial.md", "sh")), re.M)
    printed = [line.split() for own in commands for line in on_a_terminal(own, server, tmp_path)]
    for shown in blocks("tutorial.md", "text"):
        assert shown.splitlines()[0].split() in printed
    for command in blocks("dashboards.md", "sh")[0].splitlines():
        url = command.split("'")[1].replace("http://127.0.0.1:8080/api/v1/", "")
        assert "mean" in json.loads(server.get(url).text)[0]


def test_the_commands_of_the_reference(serve, tmp_path):
    server = serve()
    text = PAGES[ROOT / "docs/command-line.md"]
    in_blocks_or_inline = r"^(stdgmrf .*)|`(stdgmrf [a-z][^`]*)`"
    commands = ["".join(own) for own in re.findall(in_blocks_or_inline, text, re.M)]
    assert len(commands) > 20
    for command in commands:
        on_a_terminal(command, server, tmp_path)


def test_every_flag_exists():
    usage = run("stdgmrf", "--help")
    commands = re.findall(r"^  ([a-z]+) ", usage, re.M)
    usage += "".join(run("stdgmrf", own, "--help") for own in commands)
    usage += run("stdgmrf-server", "--help")
    usage += (ROOT / "tests/gpu/check").read_text() + (ROOT / "tests/bench/main.cc").read_text()
    flag = r"(?<![\w-])--[a-z][a-z-]+"
    of_other_programs = "--build --from-file --install --now --prefix --profile --set --target"
    known = {*re.findall(flag, usage), *of_other_programs.split()}
    assert {own for text in PAGES.values() for own in re.findall(flag, text)} - known == set()


def test_every_link_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", PAGES[path], re.M)
        return {re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings}

    for path, text in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text):
            name, _, anchor = link.partition("#")
            target = (path.parent / name).resolve() if name else path
            assert target.exists() and (not anchor or anchor in anchors(target)), (path.name, link)


def test_the_notebook_ends_in_plots_a_forecast_and_a_report(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [own.get("data", {}) for cell in notebook.cells for own in cell.get("outputs", [])]
    assert sum("image/png" in own for own in shown) == 2
    text = "".join(own.get("text/plain", "") for own in shown)
    assert "2024-02-12 00:00" in text and "capture" in text


def test_every_part_has_the_one_version():
    version = re.search(r"project\(stdgmrf VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert stdgmrf.__version__ == version
    for program in ["stdgmrf", "stdgmrf-server"]:
        assert version in run(program, "--version").split()
    assert f"version: {version}\n" in (ROOT / "deploy/helm/stdgmrf/Chart.yaml").read_text()


def test_the_manual_stays_short():
    assert sum(len(text.split()) for text in PAGES.values()) <= 20_000

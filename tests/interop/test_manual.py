"""The manual's commands work as they are written, and print what the manual shows.

A page's `sh` blocks run in order in one shell. If the next block is `text` or `json`, it is the
output of those commands. White space, ids and times may differ, and `…` stands for a token.
"""

import os
import re
import signal
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import pytest
import zeep

from harness import BINARY, ROOT, TARGET, free_port, running

LIBRARY = TARGET / "debug/examples/library"
AXLE_ADDRESS, LIBRARY_ADDRESS = "127.0.0.1:8080", "127.0.0.1:9090"
# `.ci/run` builds these programs and runs Cargo's tests in other steps.
WITHOUT_CARGO = {
    "cargo test": "true",
    "cargo install --locked --path bootstrap": "true",
    "cargo run -- ": "axle ",
    "cargo run --example library": f"library {LIBRARY_ADDRESS}",
}
SERVERS = {"axle serve": AXLE_ADDRESS, "library": LIBRARY_ADDRESS}
VARYING = {
    "ID": r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    "TIME": r"\d{4}-\d\d-\d\dT[\d:.]+Z",
    "DURATION": r"(?<=micros=)\d+",
}


@dataclass
class Step:
    commands: str
    shown: str | None


def read_steps(page):
    blocks = re.findall(r"^```(\S*)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    return [
        Step(text, next_text if next_language in ("text", "json") else None)
        for (language, text), (next_language, next_text) in pairwise([*blocks, ("", "")])
        if language == "sh"
    ]


def replace_all(text, replacements):
    for old, new in replacements.items():
        text = text.replace(old, new)
    return text


def for_one_shell(commands):
    """Moves a server that has its own terminal to the background, and waits until it listens."""
    commands = replace_all(commands, WITHOUT_CARGO)
    assert "cargo " not in commands
    for server, address in SERVERS.items():
        wait = f"until curl -s -o /dev/null {address}; do kill -0 $!; sleep 0.05; done"
        commands = re.sub(rf"^({server} ?.*?)&?$", rf"\1 &\n{wait}", commands, flags=re.M)
    return commands


def follow(steps, folder):
    """Runs the steps in an empty folder, on free ports, and returns what each step printed."""
    commands, outputs, home = (folder / name for name in ("bin", "outputs", "home"))
    for subfolder in (commands, outputs, home):
        subfolder.mkdir()
    (commands / "axle").symlink_to(BINARY)
    (commands / "library").symlink_to(LIBRARY)
    addresses = {address: f"127.0.0.1:{free_port()}" for address in SERVERS.values()}
    environment = {
        "PATH": f"{commands}:{os.environ['PATH']}",
        "HOME": str(home),
        "AXLE_SERVER__LISTEN": addresses[AXLE_ADDRESS],
    }
    script = "".join(
        f"{{\n{for_one_shell(step.commands)}}} > '{outputs}/{n:02}' 2>&1\n"
        for n, step in enumerate(steps)
    )

    # The commands leave servers running, so they get a process group that can be stopped.
    bash = ["bash", "-e", "-o", "pipefail", "-c", replace_all(script, addresses)]
    shell = subprocess.Popen(bash, cwd=home, env=environment, process_group=0)
    try:
        status = shell.wait(120)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)

    as_in_the_manual = {used: written for written, used in addresses.items()}
    printed = [replace_all(it.read_text(), as_in_the_manual) for it in sorted(outputs.iterdir())]
    assert status == 0, f"{steps[len(printed) - 1].commands}failed with:\n{printed[-1]}"
    return printed


def is_same_output(shown, printed):
    def essence(text):
        for name, pattern in VARYING.items():
            text = re.sub(pattern, name, text)
        return "".join(text.split())

    pattern = re.escape(essence(shown)).replace("…", r"[\w.-]+")
    return re.fullmatch(pattern, essence(printed)) is not None


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/mcp.md"])
def test_a_pages_commands_print_what_the_page_shows(page, tmp_path):
    steps = read_steps(page)
    assert any(step.shown for step in steps)

    for step, printed in zip(steps, follow(steps, tmp_path), strict=True):
        if step.shown is not None:
            assert is_same_output(step.shown, printed), f"{step.commands}printed:\n{printed}"


def test_only_tokens_ids_and_times_may_differ_from_the_page():
    shown = '2026-01-31T09:30:00Z {"token":"…",\n "status":"OK"}'

    assert is_same_output(shown, '2030-02-03T04:05:06.7Z {"token":"a.b","status":"OK"}')
    assert not is_same_output(shown, '2030-02-03T04:05:06Z {"token":"a.b","status":"FAILED"}')
    assert not is_same_output(shown, '2030-02-03T04:05:06Z {"token":"a","b":"c","status":"OK"}')


def test_an_independent_soap_client_can_use_the_sample_backend(tmp_path):
    port = free_port()
    with running([LIBRARY, f"127.0.0.1:{port}"], port, tmp_path):
        library = zeep.Client(f"http://127.0.0.1:{port}/services/Library?wsdl").service

        assert [book.title for book in library.findBooks("brontë")] == ["Jane Eyre"]
        assert library.findBooks("<nobody & co>") == []
        assert library.lendBook(2).available is False
        with pytest.raises(zeep.exceptions.Fault, match="^Sense & Sensibility is already on loan$"):
            library.lendBook(2)
        with pytest.raises(zeep.exceptions.Fault, match="^id must be a number, not <b>$"):
            library.lendBook("<b>")

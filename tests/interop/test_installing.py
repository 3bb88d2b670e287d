"""Each way of getting Axle gives a program that needs no file of the checkout.

Cargo reads a git URL, so two of these see the last commit and not the working tree.
"""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from harness import BASE, EMAIL, ROOT, TARGET, Request, Site, call


@pytest.fixture
def works_in_an_empty_folder(tmp_path, follow_the_guide):
    def check(binary):
        (tmp_path / "empty").mkdir()
        site = Site(tmp_path / "empty", binary)
        site.add_user()
        with site.serve() as server:
            follow_the_guide(server.url)
            assert b"SwaggerUIBundle" in server.send(Request(f"{BASE}/swagger-ui"))[1]

    return check


def test_the_debian_package(tmp_path, works_in_an_empty_folder):
    package, root = tmp_path / "axle.deb", tmp_path / "root"
    subprocess.run([ROOT / "packaging/build-deb", "--output", package], check=True)
    subprocess.run(["dpkg-deb", "--raw-extract", package, root], check=True)

    works_in_an_empty_folder(root / "usr/bin/axle")
    shown = Site(root, root / "usr/bin/axle").run("config", "--config", "etc/axle/axle.toml")
    assert "sqlite:///var/lib/axle/axle.db" in shown
    assert "/etc/axle/axle.toml" in (root / "DEBIAN/conffiles").read_text()
    assert "ProtectSystem=strict" in next(root.glob("**/systemd/system/axle.service")).read_text()
    for completions in ("bash-completion/*/axle", "zsh/*/_axle", "fish/*/axle.fish"):
        assert "password-stdin" in next(root.glob(f"usr/share/{completions}")).read_text()


def test_cargo_install_from_a_git_url(tmp_path, works_in_an_empty_folder):
    # In our own target folder, Cargo would take the working tree's binary and build nothing.
    places = ["--root", tmp_path, "--target-dir", tmp_path / "build"]
    install = ["cargo", "install", "--quiet", "--debug", "--locked", "--git", ROOT.as_uri()]
    subprocess.run([*install, *places], check=True)
    shutil.rmtree(tmp_path / "build")

    works_in_an_empty_folder(tmp_path / "bin/axle")


def test_a_program_outside_the_workspace(tmp_path):
    program = shutil.copytree(ROOT / "tests/interop/program", tmp_path / "program")
    manifest = (program / "Cargo.toml.in").read_text().replace("@URL@", ROOT.as_uri())
    (program / "Cargo.toml").write_text(manifest)
    shutil.copy(ROOT / "Cargo.lock", program)
    for command in (["clippy", "--", "-D", "warnings"], ["build"]):
        env = {**os.environ, "CARGO_TARGET_DIR": str(TARGET)}
        subprocess.run(["cargo", *command], cwd=program, env=env, check=True)

    site = Site(tmp_path, TARGET / "debug/outside")
    assert "doGreet" in site.run("service", "list")
    assert "token issuer is replaced" in site.run("config")
    assert "token issuer is replaced" in site.attempt("key", "rotate").stderr
    with site.serve("--demo") as server:
        token = server.log_in()
        assert server.send(call("greeter", "doGreet", "Ada"))[0] == 401
        status, fault = server.send(call("greeter", "doGreet", "", token=token))
        assert status == 500 and b"log alone" not in fault
        reply = server.json(call("greeter", "doGreet", "<Ada>", token=token))
        assert reply == {"response": {"text": f"Hello, ‹Ada›, from {EMAIL}"}}
    assert "a name for the log alone" in (tmp_path / f"{server.port}.log").read_text()


def test_the_packaged_length_leaves_the_3000_common_passwords_that_asvs_asks_for():
    command = [
        "cargo",
        "metadata",
        "--locked",
        "--format-version=1",
        "--filter-platform=host-tuple",
    ]
    packages = json.loads(subprocess.check_output(command, cwd=ROOT))["packages"]
    crate = next(Path(it["manifest_path"]).parent for it in packages if it["name"] == "passwords")
    common = json.loads((crate / "data/common-passwords.json").read_text())
    rules = tomllib.loads((ROOT / "packaging/axle.toml").read_text())["password"]

    assert rules["refuse_common"]
    assert sum(len(password) >= rules["min_length"] for password in common) >= 3000

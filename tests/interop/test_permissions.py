"""What only a user other than root can meet."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import Site


@pytest.mark.parametrize("read_only", ["axle.db", "."])
def test_an_unwritable_database_stops_the_start(site, read_only):
    with tempfile.TemporaryDirectory() as name:
        folder, user = Path(name), "nobody" if os.geteuid() == 0 else None
        with Site(folder).serve():
            binary = shutil.copy(site.binary, folder)
        for path in (folder, folder / "axle.db") if user else ():
            shutil.chown(path, user)
        (folder / read_only).chmod(0o500)

        env = site.environment({"server__listen": "127.0.0.1:0"})
        options = {"cwd": folder, "env": env, "user": user, "timeout": 20}
        ended = subprocess.run([binary, "serve"], capture_output=True, text=True, **options)

    assert (ended.returncode, ended.stdout, ended.stderr.count("\n")) == (1, "", 1)
    assert "axle.db" in ended.stderr and "write" in ended.stderr

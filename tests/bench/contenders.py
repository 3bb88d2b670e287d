"""Sets up the servers that the benchmark compares. Each is pinned to the servers' core."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from statistics import median

from bench.load import PINNED, Load
from harness import EMAIL, PASSWORD, TARGET, Request, Server, Site, free_port, login, running

JARS = ("tomcat10-embed-core", "tomcat10-annotations-api", "gson", "encoder")
CLASS_PATH = ":".join([".", *(f"/usr/share/java/{jar}.jar" for jar in JARS)])
EXAMPLES = TARGET / "release/examples"

# PASSWORD under Argon2id at its lowest costs, so that many accounts can log in quickly.
CHEAP_HASH = "$argon2id$v=19$m=8,t=1,p=1$QWC3P/H1bKI$EKaFB+d68gLVLjKFnN74Pg"


def compile_jvm(folder: Path) -> None:
    source = Path(__file__).with_name("Baseline.java")
    subprocess.run(["javac", "-cp", CLASS_PATH, "-d", folder, source], check=True)


def jvm(folder: Path) -> AbstractContextManager[Server]:
    port = free_port()
    return running([*PINNED, "java", "-cp", CLASS_PATH, "Baseline", str(port), "jvm"], port, folder)


def ceiling(folder: Path) -> AbstractContextManager[Server]:
    port = free_port()
    return running([*PINNED, EXAMPLES / "ceiling", f"127.0.0.1:{port}"], port, folder)


def bare_argon2_rate() -> float:
    return float(subprocess.check_output([*PINNED, str(EXAMPLES / "bare-argon2")]))


@contextmanager
def pocketbase(folder: Path) -> Iterator[Load]:
    """A user reading their own record with a token."""
    port, data, users = free_port(), f"--dir={folder / 'pocketbase'}", "/api/collections/users"
    # Without a superuser it would try to open its installer in a browser.
    superuser = ["pocketbase", "superuser", "upsert", "root@example.org", "benchmark-only", data]
    subprocess.run(superuser, cwd=folder, check=True, capture_output=True)
    command = [*PINNED, "pocketbase", "serve", f"--http=127.0.0.1:{port}", data]
    with running(command, port, folder) as server:
        user = {"email": EMAIL, "password": PASSWORD, "passwordConfirm": PASSWORD}
        server.json(Request(f"{users}/records", json.dumps(user).encode()))
        identity = json.dumps({"identity": EMAIL, "password": PASSWORD}).encode()
        grant = server.json(Request(f"{users}/auth-with-password", identity))
        own_record = Request(f"{users}/records/{grant['record']['id']}", token=grant["token"])
        yield Load(server, own_record, EMAIL.encode(), sleeps_between_turns=True)
        server.process.kill()


def populate(site: Site, accounts: int, tokens: int) -> list[str]:
    """Imports so many accounts, and logs in to so many of them, evenly spread."""
    with (site.folder / "users.csv").open("w") as table:
        table.write("email;password\n")
        table.writelines(f"user{n}@example.org;{CHEAP_HASH}\n" for n in range(accounts))
    began = time.perf_counter()
    imported = site.run("user", "import", "users.csv").strip()
    seconds, size = time.perf_counter() - began, (site.folder / "axle.db").stat().st_size
    print(f"{imported} in {seconds:.1f} s, into a file of {size / 1e6:.0f} MB", flush=True)

    emails = [f"user{n}@example.org" for n in range(0, accounts, accounts // tokens)]
    with site.serve(password__memory_kib=8, password__iterations=1) as server:

        def log_in(share: list[str]) -> list[str]:
            with closing(server.connect()) as connection:
                replies = (login(email).send(connection)[1] for email in share)
                return [json.loads(reply)["response"]["token"] for reply in replies]

        with ThreadPoolExecutor(4) as pool:
            shares = pool.map(log_in, [emails[n::4] for n in range(4)])
            return [token for share in shares for token in share]


def start_millis(start: Callable[[], AbstractContextManager[Server]], request: Request) -> float:
    """The median time from starting the process to its first right answer."""
    samples = []
    for _ in range(5):
        began = time.perf_counter()
        with start() as server:
            server.json(request)
            samples.append((time.perf_counter() - began) * 1000)
    return median(samples)

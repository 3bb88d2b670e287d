"""What the rows share. Each part is made when a row first needs it."""

import json
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import java
from bench.load import BESIDE_THE_CLIENT, ON_BOTH_CORES, PINNED, Load
from bench.replies import REPLIES
from harness import TESTWS_REPLY, Request, Server, Site, call, login
from proxies import nginx, static_files

# PASSWORD under Argon2id at its lowest costs, so that many accounts can log in quickly.
CHEAP_HASH = "$argon2id$v=19$m=8,t=1,p=1$QWC3P/H1bKI$EKaFB+d68gLVLjKFnN74Pg"
CHEAP_COSTS: dict[str, object] = {"password__memory_kib": 8, "password__iterations": 1}


def testws(token: str) -> Request:
    return call("testws", "doTestws", {"messagein": "hello"}, token=token)


@dataclass
class Stage:
    folder: Path
    # Holds the servers that are running.
    servers: ExitStack
    accounts: int
    tokens: int
    rounds: int
    seconds: int

    def site(self, name: str) -> Site:
        """A new one, with one account."""
        site = Site(self.folder / name, settings={"log__access": "false"})
        site.folder.mkdir()
        site.add_user()
        return site

    @cached_property
    def small(self) -> Site:
        return self.site("small")

    @cached_property
    def large(self) -> tuple[Site, list[str]]:
        """A site with all the accounts, and the tokens of some, evenly spread."""
        site = self.site("large")
        with (site.folder / "users.csv").open("w") as table:
            table.write("email;password\n")
            table.writelines(f"user{n}@example.org;{CHEAP_HASH}\n" for n in range(self.accounts))
        began = time.perf_counter()
        site.attempt("user", "import", "users.csv").check_returncode()
        seconds, size = time.perf_counter() - began, (site.folder / "axle.db").stat().st_size
        print(f"Imported {self.accounts:,} accounts in {seconds:.0f} s, into {size / 1e6:.0f} MB")

        emails = [f"user{n * self.accounts // self.tokens}@example.org" for n in range(self.tokens)]
        quick = Site(site.folder, settings={**site.settings, **CHEAP_COSTS})
        with quick.serve(under=ON_BOTH_CORES) as server:

            def log_in(share: list[str]) -> list[str]:
                with closing(server.connect()) as connection:
                    replies = (login(email).send(connection)[1] for email in share)
                    return [json.loads(reply)["response"]["token"] for reply in replies]

            with ThreadPoolExecutor(4) as pool:
                shares = pool.map(log_in, [emails[n::4] for n in range(4)])
                return site, [token for share in shares for token in share]

    @cached_property
    def token(self) -> str:
        """Of the small site's account."""
        with self.small.serve() as server:
            return server.log_in()

    def axle(
        self, site: Site | None = None, under: Sequence[str] = PINNED, **settings: object
    ) -> Load:
        """`doTestws` on a server of its own, which has hashed one password."""
        server = self.servers.enter_context(
            (site or self.small).serve(under=under, port=0, **settings)
        )
        return Load(server, testws(server.log_in()), TESTWS_REPLY)

    @cached_property
    def backend(self) -> Server:
        """Serves each of the replies under its name."""
        for name, reply in REPLIES.items():
            (self.folder / f"{name}.json").write_bytes(reply)
        options = "open_file_cache max=20; sendfile on; types { text/xml xml; }"
        files = f"{options} {static_files(self.folder)}"
        return self.servers.enter_context(nginx(self.folder, files, under=BESIDE_THE_CLIENT))

    @cached_property
    def soap_axis2(self) -> Server:
        folder = self.folder / "soap-axis2"
        java.build_one_service(folder, "stock", "axis2-soap", "-g")
        command = [*PINNED, "java", "-DrequestsPerConnection=-1"]
        return self.servers.enter_context(java.axis2(folder, java=command))

    @contextmanager
    def awake(self, server: Server) -> Iterator[Server]:
        """Lets a server run that is stopped between its turns."""
        server.process.send_signal(signal.SIGCONT)
        yield server
        server.process.send_signal(signal.SIGSTOP)

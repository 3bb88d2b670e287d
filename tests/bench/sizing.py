"""Two nodes on PostgreSQL, under the peak load of the sizing guide in docs/performance.md."""

import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from bench.load import CLIENT_CORE, SERVER_CORE, Load
from bench.report import figure, header, row
from bench.stage import CHEAP_COSTS, Stage, testws
from harness import TESTWS_REPLY, Request, Server, Site, free_port, processor_seconds

SECONDS, LOGINS_A_SECOND = 60, 42
# For each node, that is about 4,150 calls a second, of which 375 need a look-up.
CONNECTIONS, PAUSE_MILLIS, CALLS_PER_TOKEN = 64, 14, 11


def run(stage: Stage) -> None:
    (source, tokens), url = stage.large, f"{os.environ['TEST_POSTGRES_URL']}/postgres"
    os.sched_setaffinity(0, {SERVER_CORE, CLIENT_CORE})
    source.run("db", "copy", "--to", url)
    sql(url, "VACUUM ANALYZE")
    sql(url, "CHECKPOINT")
    site = Site(source.folder, settings={**source.settings, **CHEAP_COSTS, "database__url": url})
    with ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        ports = [free_port() for _ in range(2)]
        nodes = [stack.enter_context(site.serve(metrics__listen=f"127.0.0.1:{it}")) for it in ports]
        loads = [
            Load(node, testws(""), TESTWS_REPLY, tokens, CALLS_PER_TOKEN, CONNECTIONS, PAUSE_MILLIS)
            for node in nodes
        ]
        before, began = postgres_seconds(), time.perf_counter()
        calling = [pool.submit(load.measure, SECONDS) for load in loads]
        logging_in = [pool.submit(log_in_steadily, node, n) for n, node in enumerate(nodes)]
        logins = [millis for future in logging_in for millis in future.result()]
        for future in calling:
            future.result()
        used, seconds = postgres_seconds() - before, time.perf_counter() - began
        looked_up = sum(map(look_ups, nodes, ports))
    os.sched_setaffinity(0, {CLIENT_CORE})

    rounds = [load.rounds[0] for load in loads]
    calls = sum(it.rate for it in rounds)
    header("On PostgreSQL", "Measured")
    row("Calls a second", figure(calls))
    row("Of those, with a look-up", figure(looked_up / seconds))
    row("Logins a second", figure(len(logins) / seconds))
    row("p99 of a call, ms", figure(max(it.p99 for it in rounds)))
    row("Median login, without its hash, ms", figure(median(logins)))
    row("Cores used by PostgreSQL", figure(used / seconds))
    row("Cores used by the busier node", figure(max(it.rate * it.micros / 1e6 for it in rounds)))
    row("Resident MB of the larger node", figure(max(it.megabytes for it in rounds)))


def log_in_steadily(node: Server, half: int) -> list[float]:
    """Makes one half of the logins, each to another account, and returns their milliseconds."""
    began, taken = time.perf_counter(), []
    for n in range(half, SECONDS * LOGINS_A_SECOND, 2):
        time.sleep(max(0, began + n / LOGINS_A_SECOND - time.perf_counter()))
        sent = time.perf_counter()
        node.log_in(f"user{n}@example.org")
        taken.append((time.perf_counter() - sent) * 1000)
    return taken


def look_ups(node: Server, metrics_port: int) -> int:
    metrics = Server(node.process, metrics_port).send(Request("/metrics"))[1].decode()
    return int(re.findall(r'axle_token_cache_lookups_total\{outcome="miss"} (\d+)', metrics)[0])


def sql(url: str, statement: str) -> None:
    psql = Path(os.environ["TEST_POSTGRES_BIN"], "psql")
    subprocess.run([psql, "--quiet", "--command", statement, url], check=True)


def postgres_seconds() -> float:
    """The processor time of the whole cluster that tests/with-postgres started."""
    pid = Path(os.environ["TEST_POSTGRES_DIR"], "data/postmaster.pid").read_text().split()[0]
    children = subprocess.check_output(["pgrep", "--parent", pid], text=True).split()
    return sum(processor_seconds(int(it)) for it in [pid, *children])

"""Takes the contenders in turn, and prints the medians and the ratios."""

import argparse
import os
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from statistics import median

from bench import contenders
from bench.load import CLIENT_CORE, PINNED, Load, median_millis
from bench.report import Report
from harness import EMAIL, GUIDE, TESTWS_REPLY, Request, Server, Site, call, login

JVM_WARM_UP_SECONDS = 40
# Tokens fall due for a new look-up while the others have their turns. Working those off first
# leaves the measured turn with the rate of look-ups that a steady load has.
CATCH_UP_SECONDS = 4
OK, REFUSED = b'"status":"OK"', b'"status":"LOGIN FAILED"'
QUIET: dict[str, object] = {"log__access": "false"}


def testws(token: str) -> Request:
    return call("testws", "doTestws", {"messagein": "hello"}, token=token)


def with_one_account(folder: Path) -> Site:
    folder.mkdir()
    site = Site(folder, settings=QUIET)
    site.add_user()
    return site


def throughput(report: Report, small: Site, large: Site, options: argparse.Namespace) -> None:
    tokens = contenders.populate(large, options.accounts, options.tokens)
    os.sched_setaffinity(0, {CLIENT_CORE})
    with ExitStack() as stack:

        def axle(site: Site = small, **settings: object) -> Load:
            server = stack.enter_context(site.serve(under=PINNED, port=0, **settings))
            return Load(server, testws(server.log_in()), TESTWS_REPLY)

        def rival(server: Server) -> Load:
            return Load(server, testws("x" * 20), TESTWS_REPLY)

        jwt, crowded = axle(), replace(axle(large), tokens=tokens)
        unquoted = replace(jwt.request, body=(GUIDE / "test.dat").read_bytes())
        who_am_i = call("accountService", "doWhoAmI", token=jwt.request.token)
        key = small.run("apikey", "create", EMAIL, "--name", "benchmark").strip()
        loads = {
            "JVM baseline": rival(stack.enter_context(contenders.jvm(small.folder))),
            "Ceiling": rival(stack.enter_context(contenders.ceiling(small.folder))),
            "JWT": jwt,
            "JWE": axle(token__format="jwe"),
            "Opaque": axle(token__format="opaque"),
            "API key": replace(axle(), request=testws(key)),
            "Under a rate limit": axle(services__rate_limit="100000000/1m"),
            "Unquoted body": Load(jwt.server, unquoted, TESTWS_REPLY),
            "Many accounts and tokens": crowded,
            "No token in the cache": replace(axle(large, token__cache=1), tokens=tokens),
            "Access log on": axle(log__access="true"),
            "doWhoAmI": Load(jwt.server, who_am_i, EMAIL.encode()),
            "PocketBase": stack.enter_context(contenders.pocketbase(small.folder)),
        }
        for name, load in loads.items():
            is_slow_to_warm = name == "JVM baseline" or load is crowded
            load.warm_up(JVM_WARM_UP_SECONDS if is_slow_to_warm else 2)
        for _ in range(options.rounds):
            for load in loads.values():
                if load is crowded:
                    load.warm_up(CATCH_UP_SECONDS)
                load.measure(options.seconds)
        for load in loads.values():
            load.warm_up(1)

        calls = [(load.server, login(), OK) for load in (crowded, jwt)]
        among_many, alone = median_millis(calls, 100)

    report.loads(loads)
    jvm, rate = loads["JVM baseline"], {name: load.rate for name, load in loads.items()}
    report.at_least(2, "JWT : JVM, calls/s", jwt.rate, jvm.rate)
    report.at_least(0.6, "JWT : ceiling, calls/s", jwt.rate, rate["Ceiling"])
    report.at_most(0.5, "JWT : JVM, p99 in ms", jwt.p99, jvm.p99)
    report.at_least(1.5, "Access log on : JVM, calls/s", rate["Access log on"], jvm.rate)
    for name in ("JWE", "Opaque", "Unquoted body"):
        report.at_least(0.9, f"{name} : JWT, calls/s", rate[name], jwt.rate)
    for name in ("API key", "Under a rate limit"):
        report.at_least(0.95, f"{name} : JWT, calls/s", rate[name], jwt.rate)
    report.at_least(20, "doWhoAmI : PocketBase, calls/s", rate["doWhoAmI"], rate["PocketBase"])
    report.at_most(0.2, "Axle : JVM, resident MB", jwt.megabytes, jvm.megabytes)
    report.at_least(0.8, "Many : one account, calls/s", rate["Many accounts and tokens"], jwt.rate)
    report.at_most(1.2, "Many : one account, ms per login", among_many, alone)


def logins(report: Report, site: Site, options: argparse.Namespace) -> None:
    limits = ("per_account_and_address", "per_address", "from_strangers")
    roomy = {f"throttle__{limit}": 1000 for limit in limits}
    with Site(site.folder, settings={**QUIET, **roomy}).serve(under=PINNED) as server:
        load, bare = Load(server, login(), OK, connections=4), []
        load.warm_up(2)
        for _ in range(options.rounds):
            load.measure(2 * options.seconds)  # A hash cut off at the end weighs less.
            server.log_in()  # Waits out the hash that wrk left under way.
            bare.append(contenders.bare_argon2_rate())
        report.at_least(0.85, "Logins : bare Argon2id, per second", load.rate, median(bare))

        guesses = [login("nobody@example.org", "wrong"), login(EMAIL, "wrong")]
        unknown, wrong = median_millis([(server, guess, REFUSED) for guess in guesses], 200)
        report.within(0.1, "Unknown email : wrong password, ms", unknown, wrong)


def start_up(report: Report, site: Site) -> None:
    with site.serve() as server:
        request = testws(server.log_in())
    axle = contenders.start_millis(lambda: site.serve(under=PINNED), request)
    jvm = contenders.start_millis(lambda: contenders.jvm(site.folder), testws("x" * 20))
    report.at_most(0.1, "Axle : JVM, ms to the first answer", axle, jvm)


def large_bodies(report: Report, site: Site) -> None:
    line = 'A line with <markup>, "quotes" and a tab\t.\n'
    line_bytes = len(call("", "", line).body or b"") - len(call("", "", "").body or b"")
    for engine in ("lenient", "strict"):
        with site.serve(under=PINNED, json__engine=engine) as server:
            token = server.log_in()
            texts = [line * ((size - 64) // line_bytes) for size in (1 << 20, 100 << 10)]
            echoes = [call("testws", "doEcho", {"messagein": text}, token=token) for text in texts]
            large, small = median_millis([(server, echo, OK) for echo in echoes], 100)
        report.at_most(12, f"1 MiB : 100 KiB doEcho, {engine}, ms", large, small)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=41)
    parser.add_argument("--seconds", type=int, default=1, help="for each contender in each round")
    parser.add_argument("--accounts", type=int, default=1_000_000)
    parser.add_argument("--tokens", type=int, default=50_000)
    options, report = parser.parse_args(), Report()
    with tempfile.TemporaryDirectory() as folder:
        small, large = (with_one_account(Path(folder, name)) for name in ("small", "large"))
        contenders.compile_jvm(small.folder)
        throughput(report, small, large, options)
        start_up(report, small)
        large_bodies(report, small)
        logins(report, small, options)
    print("\nThe JVM baseline has no Axis2, Spring or real token check, so it flatters them.")


if __name__ == "__main__":
    main()

"""The measures that time single calls, and the logins."""

import subprocess
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from statistics import median

import java
from bench.load import PINNED, Load, median_millis
from bench.report import Ratios, Target
from bench.scenarios import EXAMPLES, JAVA_TOKEN
from bench.stage import Stage, testws
from harness import EMAIL, TESTWS_REPLY, Server, Site, call, login

OK, REFUSED = b'"status":"OK"', b'"status":"LOGIN FAILED"'


def start(stage: Stage, ratios: Ratios) -> None:
    """From starting the process to its first right answer."""

    def millis(serve: Callable[[], AbstractContextManager[Server]], token: str) -> float:
        began = time.perf_counter()
        with serve() as server:
            server.json(testws(token))
            return (time.perf_counter() - began) * 1000

    java.guide_classes()
    axle = [millis(lambda: stage.small.serve(under=PINNED), stage.token) for _ in range(5)]
    axis2 = [
        millis(lambda: java.guide(stage.folder, JAVA_TOKEN, PINNED), JAVA_TOKEN) for _ in range(3)
    ]
    name = "Axle : Axis2, ms to the first answer"
    ratios.of(name, median(axle), median(axis2), Target(most=0.1))


def large_bodies(stage: Stage, ratios: Ratios) -> None:
    line = 'A line with <markup>, "quotes" and a tab\t.\n'
    line_bytes = len(call("", "", line).body or b"") - len(call("", "", "").body or b"")
    texts = [line * ((size - 64) // line_bytes) for size in (1 << 20, 100 << 10)]
    echoes = [call("testws", "doEcho", {"messagein": text}, token=stage.token) for text in texts]
    for engine in ("lenient", "strict"):
        with stage.small.serve(under=PINNED, json__engine=engine) as server:
            large, small = median_millis([(server, echo, OK) for echo in echoes], 100)
        ratios.of(f"1 MiB : 100 KiB doEcho, {engine}, ms", large, small, Target(most=12))


def logins(stage: Stage, ratios: Ratios) -> None:
    limits = ("per_account_and_address", "per_address", "from_strangers")
    roomy = {**stage.small.settings, **{f"throttle__{limit}": 1000 for limit in limits}}
    with Site(stage.site("logins").folder, settings=roomy).serve(under=PINNED) as server:
        load, bare = Load(server, login(), OK, connections=4), []
        load.warm_up(2)
        for _ in range(stage.rounds):
            load.measure(stage.seconds)
            server.log_in()  # Waits out the hash that wrk left under way.
            bare.append(float(subprocess.check_output([*PINNED, str(EXAMPLES / "bare-argon2")])))
        rate = median(load.each("rate"))
        ratios.of("Logins : bare Argon2id, per second", rate, median(bare), Target(least=0.85))

        guesses = [login("nobody@example.org", "wrong"), login(EMAIL, "wrong")]
        unknown, wrong = median_millis([(server, guess, REFUSED) for guess in guesses], 200)
        ratios.of("Unknown email : wrong password, ms", unknown, wrong, Target(0.9, 1.1))


def login_among_many(stage: Stage, ratios: Ratios) -> None:
    with stage.large[0].serve(under=PINNED) as large, stage.small.serve(under=PINNED) as small:
        among_many, alone = median_millis([(it, login(), OK) for it in (large, small)], 100)
    ratios.of("Many : one account, ms a login", among_many, alone, Target(most=1.2))


def calls_among_many(stage: Stage, ratios: Ratios) -> None:
    """A cached token is looked up again after 150 to 300 s, so the load must last that long.

    The servers do not take turns once those look-ups have begun, because the look-ups that fall due
    during a pause would be added to the next turn."""
    site, tokens = stage.large
    with site.serve(under=PINNED) as large, stage.small.serve(under=PINNED) as small:
        many = Load(large, testws(""), TESTWS_REPLY, tokens)
        # wrk builds each request in Lua for both, so that it loads both alike.
        one = Load(small, testws(""), TESTWS_REPLY, [stage.token])

        def measure(load: Load, times: int, seconds: int) -> None:
            for _ in range(times):
                load.measure(seconds)

        many.warm_up(135)
        measure(one, 5, 2)
        many.warm_up(20)
        measure(many, stage.rounds, 4)
        measure(one, 5, 2)
    name = "One : many accounts and tokens, processor µs a call"
    ratios.of(name, median(one.each("micros")), median(many.each("micros")), Target(least=0.8))

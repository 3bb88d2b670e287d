"""Takes the scenarios in turn, and compares them."""

from collections.abc import Collection
from statistics import median

from bench.report import Ratios, Target, figure, header, row
from bench.scenarios import SCENARIOS
from bench.stage import Stage

FIGURES = {"rate": "calls/s", "micros": "processor time", "p99": "p99", "megabytes": "memory"}

# A ratio of processor time has the rival first, so that more is better, as for calls.
COMPARISONS: list[tuple[str, str, str, Target | None]] = [
    ("JWT", "Axis2", "rate", None),
    ("JWT", "Axis2", "p99", None),
    ("JWT", "Axis2", "megabytes", None),
    ("JWT", "Bare servlet", "rate", None),
    ("Bare poem", "JWT", "micros", Target(least=0.6)),
    ("nginx, constant", "JWT", "micros", Target(least=0.85)),
    ("nginx, 100 B", "Forwarded, 100 B", "micros", Target(least=0.9)),
    ("nginx, 100 kB", "Forwarded, 100 kB", "micros", Target(least=0.6)),
    ("nginx, 100 kB", "Forwarded, 100 kB, once", "micros", Target(least=0.6)),
    ("Typed, 1 MB", "poem-openapi, 1 MB", "micros", Target(most=1.3)),
    ("Under a rate limit", "JWT", "rate", Target(least=0.95)),
    ("API key", "JWT", "rate", Target(least=0.95)),
    ("JWE", "JWT", "rate", Target(least=0.9)),
    ("Opaque", "JWT", "rate", Target(least=0.9)),
    ("Unquoted body", "JWT", "rate", Target(least=0.9)),
    ("Many accounts and tokens", "JWT", "rate", Target(least=0.8)),
    ("doWhoAmI", "PocketBase", "rate", Target(least=20)),
]


def run(stage: Stage, names: Collection[str]) -> None:
    loads = {name: start(stage) for name, start in SCENARIOS.items() if name in names}
    for load in loads.values():
        load.warm_up(2)
    for _ in range(stage.rounds):
        for load in loads.values():
            load.measure(stage.seconds)
    for load in loads.values():
        load.warm_up(1)

    header("Scenario", "Calls/s", "Processor µs a call", "p99, ms", "Resident MB")
    for name, load in loads.items():
        medians = [median(load.each(it)) for it in ("rate", "micros", "p99")]
        row(name, *map(figure, [*medians, max(load.each("megabytes"))]))
    ratios = Ratios("Lowest to highest round")
    for first, second, kind, target in COMPARISONS:
        if first in loads and second in loads:
            pairs = zip(loads[first].each(kind), loads[second].each(kind), strict=True)
            ratios.of_rounds(
                f"{first} : {second}, {FIGURES[kind]}", [a / b for a, b in pairs], target
            )

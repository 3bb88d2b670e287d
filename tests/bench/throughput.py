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
    ("nginx, constant", "JWT", "micros", Target(least=0.8)),
    ("JWT", "API key", "micros", Target(least=0.9)),
    ("JWT", "Provider's token", "micros", Target(least=0.9)),
    ("nginx, 100 B", "Forwarded, 100 B", "micros", Target(least=0.85)),
    ("HAProxy, 100 B", "Forwarded, 100 B", "micros", Target(least=4)),
    ("nginx, 100 kB", "100 kB, ASCII", "micros", Target(least=0.5)),
    ("nginx, 100 kB", "100 kB, with &", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, accents", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, Chinese", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, escapes", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, indented", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, prose", "micros", Target(least=0.4)),
    ("nginx, 100 kB", "100 kB, one field", "micros", Target(least=0.35)),
    ("Forwarded, 100 B", "Tool call, 100 B", "micros", Target(least=0.35)),
    ("100 kB, ASCII", "Tool call, 100 kB", "micros", Target(least=0.25)),
    ("Axis2, SOAP, 1 row", "SOAP, 1 row", "micros", Target(least=2.5)),
    ("Axis2, SOAP, 300 rows", "SOAP, 300 rows", "micros", Target(least=5)),
]


def run(stage: Stage, names: Collection[str]) -> None:
    loads = {name: start(stage) for name, start in SCENARIOS.items() if name in names}
    for load in loads.values():
        load.warm_up(1)
    for _ in range(stage.rounds):
        for load in loads.values():
            load.measure(stage.seconds)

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

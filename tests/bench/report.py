"""Prints the results as Markdown tables."""

from collections.abc import Mapping

from bench.load import Load


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


class Report:
    def loads(self, loads: Mapping[str, Load]) -> None:
        header("Contender", "Calls/s", "Slowest to fastest round", "p99, ms", "Resident MB")
        for name, load in loads.items():
            spread = f"{figure(min(load.rates))} to {figure(max(load.rates))}"
            row(name, figure(load.rate), spread, figure(load.p99), figure(load.megabytes))
        header("Measure", "Figures", "Ratio", "Target", "Met")

    def at_least(self, target: float, name: str, ours: float, theirs: float) -> None:
        self._ratio(name, ours, theirs, f"≥ {target}", ours / theirs >= target)

    def at_most(self, target: float, name: str, ours: float, theirs: float) -> None:
        self._ratio(name, ours, theirs, f"≤ {target}", ours / theirs <= target)

    def within(self, share: float, name: str, ours: float, theirs: float) -> None:
        self._ratio(name, ours, theirs, f"1 ± {share}", abs(ours / theirs - 1) <= share)

    def _ratio(self, name: str, ours: float, theirs: float, target: str, is_met: bool) -> None:
        figures = f"{figure(ours)} : {figure(theirs)}"
        row(name, figures, figure(ours / theirs), target, "yes" if is_met else "NO")

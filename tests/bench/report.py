"""Prints the results as Markdown tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


@dataclass(frozen=True)
class Target:
    least: float = 0
    most: float = math.inf

    def __str__(self) -> str:
        if self.least and self.most < math.inf:
            return f"{self.least} to {self.most}"
        return f"≥ {self.least}" if self.least else f"≤ {self.most}"


@dataclass
class Ratios:
    """A table of ratios. Its header is printed with its first row."""

    detail: str
    has_begun: bool = False

    def of_rounds(self, name: str, ratios: Sequence[float], target: Target | None) -> None:
        self._row(name, median(ratios), f"{figure(min(ratios))} to {figure(max(ratios))}", target)

    def of(self, name: str, first: float, second: float, target: Target) -> None:
        self._row(name, first / second, f"{figure(first)} : {figure(second)}", target)

    def _row(self, name: str, ratio: float, detail: str, target: Target | None) -> None:
        if not self.has_begun:
            header("Measure", "Ratio", self.detail, "Target", "Met")
            self.has_begun = True
        verdict = target and ("yes" if target.least <= ratio <= target.most else "no")
        row(name, figure(ratio), detail, str(target or ""), verdict or "")

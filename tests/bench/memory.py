"""The peak memory that large forwarded replies take."""

import tempfile
from pathlib import Path

from bench.report import figure, header, row
from bench.stage import Stage
from harness import Site
from large_replies import NUMBER, ROW, at_once, streamed


def run(stage: Stage) -> None:
    def site() -> Site:
        return Site(Path(tempfile.mkdtemp(dir=stage.folder)))

    header("Forwarded", "Idle MB", "Peak MB")
    row("16 replies of 8 MB at once", *map(figure, at_once(site(), ROW, 16)))
    row("One 8 MB array of numbers", *map(figure, at_once(site(), NUMBER, 1)))
    for version, flag in (("HTTP/1.1", "--http1.1"), ("HTTP/2", "--http2")):
        row(f"500 MB streamed at 50 MB/s, {version}", *map(figure, streamed(site(), flag)))

"""The benchmark. `tests/bench/run` installs what it needs and runs it."""

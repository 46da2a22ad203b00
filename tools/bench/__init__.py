"""The benchmark's parts: `measure` times things, `r_session` calls R, and the rest make the rows."""


class Skipped(Exception):
    """A comparison cannot be made on this machine. The message says why."""


class BenchmarkError(Exception):
    """Something that the benchmark ran has failed."""

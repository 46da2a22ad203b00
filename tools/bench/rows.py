"""One comparison, its verdict and its text, and the sizes at which comparisons are made."""

from collections.abc import Callable
from dataclasses import dataclass

from . import Skipped


@dataclass(frozen=True)
class Sizes:
    """How much work the benchmark does. The targets are set for the defaults."""

    prostate: bool = True
    sweeps: tuple[int, int] = (1000, 5000)
    study: int = 10_000
    genome: int = 10_000_000
    patience: float = 1.5  # seconds for which a quick call is repeated
    processes: int = 5  # runs of a short process
    rounds: int = 3  # runs of a long one


QUICK = Sizes(prostate=False, sweeps=(100, 400), study=500, genome=50_000, patience=0, processes=1, rounds=1)


@dataclass(frozen=True)
class Row:
    """Our figure beside another in the same unit. Lower figures are always the better ones.

    The ratio is theirs over ours, unless `cost` is set, when it is ours over theirs. `target` is the least
    gain, or the greatest cost, that will do.
    """

    key: str
    work: str
    unit: str
    ours: float | None
    against: str
    theirs: float | None
    cost: bool = False
    target: float | None = None
    skipped: str | None = None

    @property
    def ratio(self) -> float | None:
        if self.ours is None or self.theirs is None:
            return None
        return self.ours / self.theirs if self.cost else self.theirs / self.ours

    @property
    def met(self) -> bool | None:
        if self.ratio is None or self.target is None:
            return None
        return self.ratio <= self.target if self.cost else self.ratio >= self.target

    def cells(self) -> dict[str, str]:
        """The row as the command prints it and the speed page shows it."""
        ratio = f"skipped: {self.skipped}" if self.skipped else ""
        if self.ratio is not None:
            ratio = f"{_figure(self.ratio)}× {'as much' if self.cost else 'less'}"
        target = "" if self.target is None else f"{'≤' if self.cost else '≥'} {self.target:,g}×"
        return {
            "Work": self.work,
            "Ours": _amount(self.ours, self.unit),
            "Against": self.against,
            "Theirs": _amount(self.theirs, self.unit),
            "Ratio": ratio,
            "Target": target + {True: ", met", False: ", MISSED", None: ""}[self.met],
        }


def _figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 99.95 else f"{number:.3g}"


def _amount(number: float | None, unit: str) -> str:
    if number is None:
        return ""
    if unit == "s" and number < 1:
        return f"{_figure(1000 * number)} ms"
    return f"{_figure(number)} {unit}".strip()


def compare(
    key: str,
    work: str,
    unit: str,
    ours: float,
    against: str,
    theirs: Callable[[], float],
    target: float | None = None,
) -> Row:
    """A row whose other side may not exist on this machine."""
    try:
        return Row(key, work, unit, ours, against, theirs(), target=target)
    except Skipped as reason:
        return Row(key, work, unit, ours, against, None, target=target, skipped=str(reason))

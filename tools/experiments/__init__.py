"""The experiments that `reproduce.py` runs. Each module's `tables` yields the results to store, by name."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

import fahs_nb as fn

SEED = 2025
Tables: TypeAlias = Iterator[tuple[str, pd.DataFrame]]


@dataclass(frozen=True)
class Runner:
    """Runs a study with the one seed that all the experiments share. `most` caps the replications."""

    workers: int
    most: int | None = None

    def capped(self, replications: int) -> int:
        return min(replications, self.most or replications)

    def __call__(self, m: Any, s: Any, *, replications: int = 100, **grid: Any) -> pd.DataFrame:
        return fn.study(m, s, replications=self.capped(replications), seed=SEED, workers=self.workers, **grid)


def summary(*studies: pd.DataFrame, without: tuple[str, ...] = ()) -> pd.DataFrame:
    """One summary of several studies, less the columns that start with one of `without`."""
    table = fn.summarize_study(pd.concat(studies, ignore_index=True))
    return table[[name for name in table.columns if not name.startswith(without)]]

"""Ten million tests, in memory beside SciPy and in a GWAS file beside pandas."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy.stats import false_discovery_control

import fahs_nb as fn

from .measure import best_in_turn, best_time, extra_megabytes, fastest, run_process
from .rows import Row, Sizes
from .start_up import fahs_command


def genome(sizes: Sizes) -> Iterator[Row]:
    m = sizes.genome
    z = fn.simulate(m, 0.05, design="section4", seed=1).z
    tenth, p = fn.simulate(m // 10, 0.05, design="section4", seed=1).z, fn.p_from_z(z)
    seconds, small = best_in_turn(
        [lambda: fn.e_fahs(z).posterior.mean, lambda: fn.e_fahs(tenth).posterior.mean], 4 * sizes.patience
    )
    scipy = best_time(lambda: false_discovery_control(p), 0)
    work = f"e_fahs with posterior means, m = {m:,}"
    yield Row("e_fahs_scipy", work, "s", seconds, "SciPy's BH alone", scipy, cost=True, target=0.4)
    memory = extra_megabytes(lambda: fn.e_fahs(z).posterior.mean)
    yield Row(
        "e_fahs_memory", "its extra memory", "MB", memory, "the input", z.nbytes / 1e6, cost=True, target=6
    )
    yield Row("e_fahs_growth", "its time", "s", seconds, f"m = {m // 10:,}", small, cost=True, target=12)


def _gwas_rows(first: int, n: int) -> pa.Table:
    """Simulated variants in the columns of GWAS-SSF, one in a thousand of them associated."""
    rng, number = np.random.default_rng(first), np.arange(first, first + n)
    z = rng.standard_normal(n) * np.where(rng.random(n) < 0.001, 5, 1)
    frequency, allele, bases = rng.uniform(0.01, 0.99, n), rng.integers(4, size=n), pa.array(list("ACGT"))
    se = 1 / np.sqrt(2 * 50_000 * frequency * (1 - frequency))
    columns: dict[str, Any] = {
        "chromosome": number // 500_000 + 1,
        "base_pair_location": number % 500_000 * 300 + 10_000,
        "effect_allele": bases.take(allele),
        "other_allele": bases.take((allele + 1) % 4),
        "beta": (z * se).round(7),
        "standard_error": se.round(7),
        "effect_allele_frequency": frequency.round(4),
        "p_value": np.maximum(fn.p_from_z(z), 1e-37).astype(np.float32),
        "rsid": pc.replace_substring_regex(pa.array(number + 1000).cast(pa.string()), "^", "rs"),
    }
    return pa.table(columns)


def write_gwas(path: Path, rows: int) -> None:
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with path.open("wb") as file:
        for first in range(0, rows, 500_000):
            table = _gwas_rows(first, min(500_000, rows - first))
            if first == 0:
                file.write("\t".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, file, options)


def gwas(sizes: Sizes) -> Iterator[Row]:
    m, fahs, read = (
        sizes.genome,
        fahs_command(),
        "import sys, pandas; pandas.read_csv(sys.argv[1], sep='\\t')",
    )
    with tempfile.TemporaryDirectory(prefix="fahs-benchmark-") as folder:
        large, small = Path(folder, "large.tsv"), Path(folder, "small.tsv")
        write_gwas(large, m)
        write_gwas(small, m // 10)
        work = f"fahs FILE, {m:,} GWAS rows, {large.stat().st_size / 1e6:,.0f} MB"
        commands = [fahs, str(large)], [sys.executable, "-c", read, str(large)], [fahs, str(small)]
        rounds = [[run_process(command) for command in commands] for _ in range(sizes.processes)]
    ours, pandas, tenth = map(fastest, zip(*rounds, strict=True))
    peer, fewer = "pandas.read_csv", f"{m // 10:,} rows"
    yield Row("gwas_time", work, "s", ours.seconds, peer, pandas.seconds, cost=True, target=2)
    yield Row(
        "gwas_memory", "its peak memory", "MB", ours.megabytes, peer, pandas.megabytes, cost=True, target=2
    )
    yield Row("gwas_growth", "its time", "s", ours.seconds, fewer, tenth.seconds, cost=True, target=12)
    yield Row(
        "gwas_memory_growth",
        "its peak memory",
        "MB",
        ours.megabytes,
        fewer,
        tenth.megabytes,
        cost=True,
        target=12,
    )

"""A file in and a file out, as whole processes, in turn with the script that a user might write instead."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from . import BenchmarkError
from .made_files import write_gwas, write_gzipped, write_rna_seq
from .measure import Process, fastest_in_turn
from .rows import QUICK, Row, Sizes
from .start_up import fahs_command

SCRIPT = """
import sys, polars as pl; from scipy.stats import false_discovery_control
table = pl.read_csv(sys.argv[1], separator="\\t")
table = table.with_columns(adjusted=false_discovery_control(table["p_value"]))
for out in sys.argv[2:]:
    table.write_parquet(out) if out.endswith("parquet") else table.write_csv(out, separator="\\t")
"""
FILLING_SCRIPT = SCRIPT.replace('table["p_value"]', 'table["p_value"].fill_null(1)')
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], sep='\\t')"
XLSXWRITER = """
import sys, polars as pl, xlsxwriter
table = pl.read_parquet(sys.argv[1])
with xlsxwriter.Workbook(sys.argv[2], {"constant_memory": True}) as book:
    sheet = book.add_worksheet()
    for number, row in enumerate([table.columns, *table.iter_rows()]):
        sheet.write_row(number, 0, row)
"""


class Bench:
    """A folder of inputs, and commands that are run on them."""

    def __init__(self, folder: Path, rounds: int) -> None:
        self.folder, self.rounds = folder, rounds

    def fahs(self, table: str, *flags: str, method: str = "calibrated") -> list[str]:
        return [fahs_command(), *self._placed(table, *flags), "--method", method]

    def python(self, code: str, *files: str) -> list[str]:
        return [sys.executable, "-c", code, *self._placed(*files)]

    def _placed(self, *words: str) -> list[str]:
        return [str(self.folder / word) if "." in word else word for word in words]

    def tidy(self) -> None:
        """Remove the last output, so that no run waits for the disk to take another's."""
        for path in self.folder.glob("out.*"):
            path.unlink()

    def in_turn(self, *commands: list[str], rounds: int | None = None) -> list[Process]:
        return fastest_in_turn(commands, rounds or self.rounds, self.tidy)


@contextmanager
def _bench(rounds: int) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory(prefix="fahs-benchmark-") as folder:
        yield Bench(Path(folder), rounds)


def _time(key: str, work: str, ours: Process, peer: str, theirs: Process, target: float | None) -> Row:
    return Row(key, work, "s", ours.seconds, peer, theirs.seconds, cost=True, target=target)


def _memory(key: str, ours: Process, peer: str, theirs: Process, target: float | None) -> Row:
    return Row(key, "its peak memory", "MB", ours.megabytes, peer, theirs.megabytes, cost=True, target=target)


def _check_same_answer(bench: Bench) -> None:
    commands = (
        bench.fahs("tenth.tsv", "--out", "ours.parquet"),
        bench.python(SCRIPT, "tenth.tsv", "theirs.parquet"),
    )
    bench.in_turn(*commands, rounds=1)
    ours = pq.read_table(bench.folder / "ours.parquet")["fahs_adjusted"].to_numpy()
    theirs = pq.read_table(bench.folder / "theirs.parquet")["adjusted"].to_numpy()
    if not np.allclose(ours, theirs, rtol=1e-9, atol=0):
        raise BenchmarkError(
            "The script's adjusted p-values differ from ours, so the times cannot be compared."
        )


def _disk_seconds(path: Path, size: int) -> float:
    """How long the disk takes to store this many bytes, with nothing else to do."""
    block, start = os.urandom(2**22), time.perf_counter()
    with path.open("wb") as file:
        for written in range(0, size, len(block)):
            file.write(block[: size - written])
        file.flush()
        os.fsync(file.fileno())
    return time.perf_counter() - start


def _outputs(bench: Bench, m: int) -> Iterator[Row]:
    parquet, parquet_script, few, guided, script, tenth, tsv = bench.in_turn(
        bench.fahs("in.tsv", "--out", "out.parquet"),
        bench.python(SCRIPT, "in.tsv", "out.parquet"),
        bench.fahs("in.tsv", "--out", "out.tsv", "--only-discoveries"),
        bench.fahs("in.tsv", "--out", "out.tsv", "--covariate", "effect_allele_frequency", method="guided"),
        bench.python(SCRIPT, "in.tsv", "out.tsv"),
        bench.fahs("tenth.tsv", "--out", "out.tsv"),
        bench.fahs("in.tsv", "--out", "out.tsv"),
    )
    read, written = ((bench.folder / name).stat().st_size for name in ("in.tsv", "out.tsv"))
    bench.tidy()
    disk = _disk_seconds(bench.folder / "out.bin", written)
    yield _time("job_tsv", f"TSV to TSV, {m:,} rows, {read / 1e6:,.0f} MB", tsv, "the script", script, 2)
    yield _memory("job_tsv_memory", tsv, "the script", script, 1)
    yield Row(
        "job_disk", "its time", "s", tsv.seconds, f"only storing {written / 1e6:,.0f} MB", disk, cost=True
    )
    yield _time("job_growth", "its time", tsv, f"{m // 10:,} rows", tenth, 12)
    yield _memory("job_memory_growth", tsv, f"{m // 10:,} rows", tenth, 12)
    yield _time("job_parquet", "TSV to Parquet", parquet, "the script", parquet_script, 1.5)
    yield _memory("job_parquet_memory", parquet, "the script", parquet_script, 1)
    yield _time("job_discoveries", "TSV to TSV, --only-discoveries", few, "the script", script, None)
    yield _time("job_guided", "TSV to TSV, --method guided", guided, "the script", script, 2)
    yield _memory("job_guided_memory", guided, "the script", script, 1)


def _other_jobs(bench: Bench) -> Iterator[Row]:
    ours, script = bench.in_turn(
        bench.fahs("rough.tsv", "--out", "out.tsv"), bench.python(FILLING_SCRIPT, "rough.tsv", "out.tsv")
    )
    yield _time("job_rough", "TSV to TSV, p rounded and 2% missing", ours, "the script", script, 2)
    ours, script = bench.in_turn(
        bench.fahs("in.tsv.gz", "--out", "out.tsv"), bench.python(SCRIPT, "in.tsv.gz", "out.tsv")
    )
    yield _time("job_gzip", "gzipped TSV to TSV", ours, "the script", script, 2)
    yield _memory("job_gzip_memory", ours, "the script", script, 1)
    report, script, summary, pandas = bench.in_turn(
        bench.fahs("in.tsv", "--report", "out.html"),
        bench.python(SCRIPT, "in.tsv"),
        bench.fahs("in.tsv"),
        bench.python(PANDAS, "in.tsv"),
        rounds=2 * bench.rounds - 1,
    )
    yield _time("job_report", "--report, and no --out", report, "the script, not writing", script, 1)
    yield _time("gwas_time", "the summary alone", summary, "pandas.read_csv", pandas, 2)
    yield _memory("gwas_memory", summary, "pandas.read_csv", pandas, 2)


def long_table(sizes: Sizes) -> Iterator[Row]:
    with _bench(sizes.rounds) as bench:
        write_gwas(bench.folder / "in.tsv", sizes.genome)
        write_gwas(bench.folder / "rough.tsv", sizes.genome, rough=True)
        write_gwas(bench.folder / "tenth.tsv", sizes.genome // 10)
        write_gzipped(bench.folder / "in.tsv", bench.folder / "in.tsv.gz")
        _check_same_answer(bench)
        os.sync()
        yield from _outputs(bench, sizes.genome)
        yield from _other_jobs(bench)


def short_tables(sizes: Sizes) -> Iterator[Row]:
    variants, genes = (2000, 2000) if sizes is QUICK else (20_000, 60_000)
    with _bench(sizes.processes) as bench:
        write_gwas(bench.folder / "in.tsv", variants)
        ours, script = bench.in_turn(
            bench.fahs("in.tsv", "--out", "out.tsv"), bench.python(SCRIPT, "in.tsv", "out.tsv")
        )
        yield _time("job_small", f"TSV to TSV, {variants:,} rows", ours, "the script", script, 1)
        write_rna_seq(bench.folder / "genes.csv", genes)
        bench.in_turn(bench.fahs("genes.csv", "--out", "done.parquet"), rounds=1)
        ours, peer = bench.in_turn(
            bench.fahs("genes.csv", "--out", "out.xlsx"),
            bench.python(XLSXWRITER, "done.parquet", "out.xlsx"),
            rounds=sizes.rounds,
        )
        work = f"CSV to a workbook, {genes:,} genes"
        yield _time("job_workbook", work, ours, "XlsxWriter, only writing it", peer, 1)

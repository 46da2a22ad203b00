"""Simulated result tables, in the columns that real tools write."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from isal import igzip
from pyarrow import csv

import fahs_nb as fn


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


def _roughened(table: pa.Table) -> pa.Table:
    """As many tools write it: p-values of three digits, so that some are 1, and every 50th test missing."""
    p = table["p_value"].to_numpy().astype(float)
    scale = 10 ** (2 - np.floor(np.log10(p)))
    columns: dict[str, Any] = {name: table[name] for name in table.column_names}
    numbers = {name: table[name].to_numpy() for name in ("beta", "standard_error")}
    for name, values in (numbers | {"p_value": (np.rint(p * scale) / scale).astype(np.float32)}).items():
        columns[name] = pa.array(values, mask=np.arange(p.size) % 50 == 7)
    return pa.table(columns)


def write_gwas(path: Path, rows: int, rough: bool = False) -> None:
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with path.open("wb") as file:
        for first in range(0, rows, 500_000):
            table = _gwas_rows(first, min(500_000, rows - first))
            if first == 0:
                file.write("\t".join(table.column_names).encode() + b"\n")
            csv.write_csv(_roughened(table) if rough else table, file, options)


def write_gzipped(source: Path, path: Path) -> None:
    with source.open("rb") as plain, igzip.open(path, "wb") as packed:  # type: ignore[no-untyped-call]
        shutil.copyfileobj(plain, packed, 2**22)


def write_rna_seq(path: Path, genes: int) -> None:
    """Simulated genes in the columns of DESeq2, one in ten of them changed."""
    rng = np.random.default_rng(1)
    z = rng.standard_normal(genes) * np.where(rng.random(genes) < 0.1, 4, 1)
    mean = rng.lognormal(4, 2, genes)
    se, p = np.sqrt(0.02 + 1 / mean), fn.p_from_z(z)
    columns: dict[str, Any] = {"gene": [f"ENSG{i:011d}" for i in range(genes)], "baseMean": mean}
    columns |= {"log2FoldChange": z * se, "lfcSE": se, "stat": z, "pvalue": p, "padj": fn.bh(p).adjusted}
    csv.write_csv(pa.table(columns), path)

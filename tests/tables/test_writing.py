"""Whatever way a table goes out, another library reads back the cells that went in and the values that were added."""

import csv
import gzip
import io
import math
import subprocess
import sys
import zlib
from decimal import Decimal
from itertools import product

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from made_tables import read
from python_calamine import CalamineWorkbook

import fahs_nb as fn
from fahs_nb.cli.entry import main
from fahs_nb.core import progress
from fahs_nb.tables import delimited, raw, sources, writing
from fahs_nb.tables.text_writing import numbers_as_text

M = 600
Z = np.random.default_rng(3).normal(size=M) * np.where(np.arange(M) % 200 == 7, 40, 1)
ROWS = [[f"rs{i}", str(i // 30 + 1), f"0.{i % 100:02d}", f"{z:.4f}"] for i, z in enumerate(Z)]
NAMES = ["rsid", "batch", "share", "z"]


def as_text(rows, separator="\t", end="\n", **options):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end, **options).writerows(
        [NAMES, *rows]
    )
    return text.getvalue()


def changed(row, column, cell):
    rows = [list(each) for each in ROWS]
    rows[row][column] = cell
    return rows


@pytest.fixture
def fahs(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder of its own, with blocks so small that every table has many."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sources, "BLOCK_BYTES", 2048)
    monkeypatch.setattr(raw, "PIECE_ROWS", 64)
    monkeypatch.setattr(writing, "GROUP_ROWS", 128)

    def run(content, flags, status=0):
        if isinstance(content, pa.Table):
            pq.write_table(content, "in")
        else:
            (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        assert main(["in", "--method", "calibrated", *flags.split()]) == status, capsys.readouterr().err
        return capsys.readouterr().err

    return run


def read_rows(path):
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="," if "csv" in path else "\t"))


AWKWARD = changed(300, 0, 'a,"b"\tc' + "\nd" * 90)
INPUTS = {
    "tabs": (as_text(ROWS), ROWS),
    "CRLF, with no last line end": (as_text(ROWS, ",", "\r\n")[:-2], ROWS),
    "aligned": (as_text(ROWS).replace("\t", "   ").replace("\n", " \n "), ROWS),
    "all quoted": (as_text(ROWS, ",", quoting=csv.QUOTE_ALL), ROWS),
    "a comma in a cell": (as_text(changed(300, 0, "a,b")), changed(300, 0, "a,b")),
    "lines in a cell": (as_text(AWKWARD), AWKWARD),
    "other lines": (
        "## tool\n" + as_text(ROWS).replace("rs250\t", "\n# note\n" + as_text([]) + "rs250\t"),
        ROWS,
    ),
    "gzipped UTF-16": (gzip.compress(as_text(changed(9, 0, "é")).encode("utf-16")), changed(9, 0, "é")),
}


@pytest.mark.parametrize("out", ["out.tsv", "out.csv.gz"])
@pytest.mark.parametrize("form", INPUTS)
def test_each_row_goes_out_as_it_came_with_its_own_results(form, out, fahs):
    content, rows = INPUTS[form]
    fahs(content, f"--out {out}")
    header, *written = read_rows(out)
    assert [row[:4] for row in written] == rows
    expected = fn.calibrated_fahs([float(row[3]) for row in rows]).to_frame()
    for name in "z", "mean", "sd", "lower", "upper", "sign_error":
        assert [float(row[header.index(f"fahs_{name}")]) for row in written] == expected[name].tolist()


def test_gzip_output_is_one_stream(fahs):
    fahs(as_text(ROWS), "--out out.tsv.gz")
    with open("out.tsv.gz", "rb") as file:
        assert zlib.decompressobj(31).decompress(file.read()).count(b"\n") == M + 1


@given(st.lists(st.tuples(st.floats(), st.floats()), min_size=1), st.sampled_from(",\t"))
def test_every_float_reads_back_exactly(rows, separator):
    text = numbers_as_text(list(np.array(rows).T), separator).to_pylist()
    back = [tuple(float(cell or "nan") for cell in row.split(separator)[:-1]) for row in text]
    assert repr(back) == repr(rows)


def test_whole_and_missing_numbers_are_spelt_alike_wherever_they_stand():
    spelt = {"0": 0.0, "-0": -0.0, "1": 1.0, "-70": -70.0, "0.5": 0.5, "1.05": 1.05, "1000000000000000": 1e15}
    spelt |= {"": np.nan, "inf": np.inf, "-inf": -np.inf}
    rows = list(product(spelt, repeat=3))
    for some in rows, *([row] for row in rows):
        columns = [np.array([spelt[cell] for cell in column]) for column in zip(*some, strict=True)]
        assert numbers_as_text(columns, ",").to_pylist() == [",".join(row) + "," for row in some]


def frame_of(path):
    if path.endswith("xlsx"):
        names, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        return pl.DataFrame(rows, schema=names, orient="row")
    return pl.read_parquet(path) if path.endswith("parquet") else pl.read_csv(path, separator="\t")


@pytest.mark.parametrize("ending", ["tsv", "parquet", "xlsx"])
def test_only_the_discoveries_are_those_rows_of_the_whole(ending, fahs):
    fahs(as_text(ROWS), f"--out all.{ending}")
    fahs(as_text(ROWS), f"--out few.{ending} --only-discoveries")
    whole, few = frame_of(f"all.{ending}"), frame_of(f"few.{ending}")
    assert few.rows() == whole.filter(pl.col("fahs_discovery")).rows() != []
    fahs(as_text(ROWS[10:200]), f"--out none.{ending} --only-discoveries --fdr 0.0001")
    assert (frame_of(f"none.{ending}").columns, len(frame_of(f"none.{ending}"))) == (whole.columns, 0)


def test_only_the_discoveries_needs_a_file(fahs):
    assert "needs --out" in fahs(as_text(ROWS), "--only-discoveries", 1)


@pytest.mark.parametrize("row", [0, 300, M - 1])
@pytest.mark.parametrize(
    ("column", "cell", "kind"),
    [(1, "X", str), (1, "007", str), (1, "2.5", float), (1, "NA", int), (2, "0.5", str), (2, "1", float)],
)
def test_one_cell_anywhere_decides_the_type_of_its_column(row, column, cell, kind, fahs):
    fahs(as_text(rows := changed(row, column, cell)), "--out out.parquet")
    written = pl.read_parquet("out.parquet")[NAMES[column]].to_list()
    assert repr(written) == repr([None if each[column] == "NA" else kind(each[column]) for each in rows])


@pytest.mark.parametrize("after", [changed(300, 0, "rs999"), ROWS[:-100], ROWS + ROWS])
def test_a_file_that_changes_between_its_readings_is_refused(after, fahs, monkeypatch, tmp_path):
    def reopen(*arguments):
        (tmp_path / "in").write_text(as_text(after))
        return sources.open_source(*arguments)

    monkeypatch.setattr(delimited, "open_source", reopen)
    assert "changed while" in fahs(as_text(ROWS), "--out out.tsv", 1)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("ending", ["tsv", "parquet", "xlsx"])
def test_a_long_write_shows_progress_on_a_terminal(ending, fahs, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", -1)
    assert fahs(as_text(ROWS), f"--out out.{ending}") == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "Writing" in fahs(as_text(ROWS), f"--out out.{ending}")


@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_quoted_cell_may_be_longer_than_the_csv_module_allows(separator, fahs, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 2**22)
    rows = changed(2, 0, f"a{separator}" * 70_000)
    fahs(as_text(rows, separator) + "# end\n", "--out out.parquet")
    assert pl.read_parquet("out.parquet")["rsid"].to_list() == [row[0] for row in rows]


LIKE_ESCAPES = ["spot_x1024_y2048", "a_x0012_x0013_", "_x000a_", "<&> é", " two\r\nlines ", "_x0041\a"]


def test_names_that_look_like_escapes_survive_a_workbook(fahs):
    fahs(as_text([[name, 1, 1, 2.5] for name in LIKE_ESCAPES]), "--out out.xlsx")
    assert frame_of("out.xlsx")["rsid"].to_list() == LIKE_ESCAPES
    assert fn.read_scores("out.xlsx").table["rsid"].tolist() == LIKE_ESCAPES
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == LIKE_ESCAPES[0]


def test_escapes_that_another_library_wrote_are_read():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["gene", "z"], ["spot_x0012_y", 1], ["bell\a", 2]]):
            sheet.write_row(number, 0, row)
    assert read(file.getvalue()).labels == ["spot_x0012_y", "bell\a"]


def test_a_sheet_holds_as_numbers_what_it_can_hold_exactly(fahs):
    long = "1234567890.12345678"
    table = pa.table(
        {
            "z": [0.1 + 0.2, -math.inf, 1e-310],
            "cost": pa.array([Decimal("-7.25"), Decimal("1e-8"), Decimal(long)], pa.decimal128(20, 8)),
            "code": [10**15 - 1, 10**15, None],
            "kind": pa.array(["a", None, "1"]).dictionary_encode(),
        }
    )
    fahs(table, "--out out.xlsx")
    assert [
        row[:4] for row in CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()[1:]
    ] == [
        [0.1 + 0.2, -7.25, 10**15 - 1, "a"],
        ["-inf", 1e-8, str(10**15), ""],
        ["1e-310", long, "", "1"],
    ]


OTHER_TYPES = pa.table(
    {
        "z": [6.0, -1.0],
        "runtime": pa.array([123456789, None], pa.duration("ns")),
        "started": pa.array([123456789, None], pa.timestamp("ns")),
        "clock": pa.array([123456789, None], pa.time64("ns")),
        "laps": [[123456789], None],
        "bytes": [b"\xff", None],
        "nothing": pa.nulls(2),
    }
)


@pytest.mark.parametrize("ending", ["tsv", "xlsx"])
def test_times_keep_their_nanoseconds(ending, tmp_path):
    """In a process of its own, since Arrow treats nanoseconds differently once it has seen pandas."""
    pq.write_table(OTHER_TYPES, tmp_path / "in")
    command = "import sys; from fahs_nb.cli.entry import main; sys.exit(main())"
    subprocess.run(
        [sys.executable, "-c", command, tmp_path / "in", "--out", tmp_path / f"out.{ending}"], check=True
    )
    first, second = frame_of(str(tmp_path / f"out.{ending}")).rows()
    assert all("123456789" in str(cell) for cell in first[1:5])
    assert not any(second[1:7])


def test_parquet_keeps_every_type(fahs):
    fahs(OTHER_TYPES, "--out out.parquet")
    assert pq.read_table("out.parquet").select(OTHER_TYPES.column_names).equals(pq.read_table("in"))

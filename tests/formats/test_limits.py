"""Oversized and hostile files: a quick refusal under a memory cap, and nothing written outside."""

import gzip
import io
import subprocess
import sys
import zipfile

import netCDF4
import openpyxl
import pytest

from tests.helpers import era5_files as era5

# Set after the imports, whose mapped libraries differ from machine to machine.
CAPPED = """
import resource, sys, pandas, pyarrow.compute, scipy.special, netCDF4
from flows.cli import main
used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + 600 * 2**20,) * 2)
main(sys.argv[1:])
"""


def zip_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as file,
    ):
        for _ in range(300):
            file.write(bytes(2**20))


def sparse_file(path):
    with path.open("wb") as file:
        file.write(b"time,speed\n")
        file.truncate(2**32)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active.append(["time", "speed"])
    book.active["XFD1048576"] = 1
    book.save(path)


def empty_netcdf(path):
    with netCDF4.Dataset(path, "w") as dataset:
        for name in ("time", "latitude", "longitude"):
            dataset.createDimension(name, 100_000)
        dataset.createVariable("u100", "f4", list(dataset.dimensions), chunksizes=(9, 9, 9))


def text(content):
    return lambda path: path.write_bytes(content())


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize(
    ("command", "write"),
    [
        ("ingest", zip_bomb),
        ("ingest", empty_netcdf),
        ("ingest", sparse_file),
        ("durations", zip_bomb),
        ("durations", text(lambda: gzip.compress(bytes(2**20)) * 4000)),
        ("durations", far_cell),
        ("durations", text(lambda: b"time,speed\n" + b"1,1\n" * 6_000_000)),
        ("durations", text(lambda: b"time,speed" + b",x" * 4000 + b"\n1" * 1_000_000)),
        ("durations", text(lambda: b"time,speed\n" + b"," * 30_000_000)),
        ("durations", text(lambda: b"[" + b"{}," * 20_000_000)),
    ],
)
def test_too_large_is_refused_within_600_mb(app, tmp_path, command, write):
    write(tmp_path / "file")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *app.arguments(command, tmp_path / "file")],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "is too large" in done.stderr) == (2, True), done.stderr


def test_names_cannot_leave_the_data_folder(app, tmp_path):
    outside = tmp_path / "outside.nc"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("../" * 12 + str(outside), str(outside)):
            archive.writestr(name, era5.netcdf_bytes(era5.wind(era5.hours("2004-01"))))
    (tmp_path / "a.zip").write_bytes(buffer.getvalue())
    app("ingest", tmp_path / "a.zip")
    for name in ("..", str(outside), "../../../outside.nc"):
        app("downscale", "--preset", "roesnaes", "--name", name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zip", "data"]
    assert len(list(app.data_dir.glob("published/downscaling/*/factors.parquet"))) == 3

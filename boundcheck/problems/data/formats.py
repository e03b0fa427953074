"""Tells a data file's format from its content, and hands it to that format's reader."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from boundcheck import files
from boundcheck.errors import DataError
from boundcheck.problems.data import arrays
from boundcheck.problems.data.choice import Choice
from boundcheck.problems.data.delimited import read_delimited
from boundcheck.problems.data.frame import table_of
from boundcheck.problems.data.libraries import MAX_BYTES, reading
from boundcheck.problems.data.libsvm import is_libsvm, read_libsvm
from boundcheck.problems.data.parquet import read_parquet
from boundcheck.problems.data.table import Table
from boundcheck.problems.data.variables import table_of_arrays
from boundcheck.problems.data.weka import is_arff, read_arff
from boundcheck.problems.data.workbook import read_workbook

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an .xls workbook, or has a password; save it as .xlsx or CSV",
    b"\x89HDF": "is an HDF5 file; save the arrays with numpy.savez",
    b"ARROW1": "is an Arrow file; save it as Parquet",
    b"# Created by Octave": "is in Octave's text format; save it with -v7",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "is a pickle, which could run code; use .npz"
    ),
}
_TOO_LARGE = f"is larger than the limit of {MAX_BYTES:,} bytes once decompressed"


def read_table(content: bytes, choice: Choice, path: Path) -> Table:
    content = _decompressed(content, path)
    if content.startswith(b"PK\x03\x04"):
        with reading("a zip archive", path), zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise DataError(_TOO_LARGE, path)
            names = [name for name in archive.namelist() if not (name.endswith("/") or name.startswith("__MACOSX"))]
            is_npz = all(name.endswith(".npy") for name in names)
            if len(names) == 1 and not is_npz:
                content = archive.read(names[0])
        if is_npz:
            return table_of_arrays(arrays.read_npz(content, path), choice, path)
        if "xl/workbook.xml" in names:
            return table_of(read_workbook(content, path), choice)
        if content.startswith(b"PK\x03\x04"):
            raise DataError(
                "is a zip archive that is neither .npz, .xlsx nor one file of data; unpack or convert it", path
            )
    if content.startswith(b"\x93NUMPY"):
        return table_of_arrays(arrays.read_npy(content, path), choice, path)
    if content.startswith(b"PAR1") and b"\0" in content:
        return table_of(read_parquet(content, path), choice)
    # MATLAB's version 4 has no mark of its own.
    if (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or _is_old_mat(content, path):
        return table_of_arrays(arrays.read_mat(content, path), choice, path)
    for mark, cause in _REFUSED.items():
        # One matrix in Octave's format is plain rows of numbers under comments.
        if content.startswith(mark) and not (mark.startswith(b"#") and content.count(b"# name:") < 2):
            raise DataError(cause, path)
    text = files.decode(content, path)
    if is_arff(text):
        return read_arff(text, choice, path)
    return read_libsvm(text, choice, path) if is_libsvm(text) else table_of(read_delimited(text, path), choice)


def _is_old_mat(content: bytes, path: Path) -> bool:
    return ".mat" in path.name.lower() and content[:4].count(0) >= 2 and content[12:16] == bytes(4)


def _decompressed(content: bytes, path: Path) -> bytes:
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            try:
                content = files.read_at_most(opener(io.BytesIO(content)), MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise DataError("is a compressed file that is damaged or cut short", path) from None
            if len(content) > MAX_BYTES:
                raise DataError(_TOO_LARGE, path)
            break
    return content

"""Take a body out of its wrappings: a form, gzip, bzip2, xz or zip. None may unpack past the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from email.parser import BytesHeaderParser
from email.utils import collapse_rfc2231_value
from typing import IO, Any, NamedTuple

from solvers import InputError
from solvers.formats.workbook import ZIP_MAGIC, is_workbook
from solvers.problems.values import quoted

GZIP_MAGIC = b"\x1f\x8b"
PIECE = 1 << 20
MOST_LAYERS = 3
"""As for a zip of a gzipped file, sent with Content-Encoding."""

_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")
_FORM = re.compile(
    rb"(--[ -~]{1,100}+)\r\n(?:[^\r\n]{1,1000}+\r\n){0,5}?content-disposition: *form-data", re.IGNORECASE
)
_DAMAGE = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class InflatedTooFarError(Exception):
    """Or it is packed in a way that this place may not undo."""


class Unpacked(NamedTuple):
    content: bytes
    fixed: bytes | None = None
    """A form's second file."""


def declared_size(data: bytes) -> int:
    """The size after decompression, by gzip's own word, which may be too low."""
    return max(len(data), int.from_bytes(data[-4:], "little")) if data.startswith(GZIP_MAGIC) else len(data)


def unpack(data: bytes, limit: int, *, is_isolated: bool) -> Unpacked:
    """Only gzip is sure to be quick for its size, so the others wait for a process that has caps on time and memory."""
    data = _inflated(data, limit, is_isolated)
    if not (form := _FORM.match(data)):
        return Unpacked(data)
    files = _form_files(data, form[1])
    fixed = files.pop("fixed", None)
    if len(files) != 1:
        raise InputError("body", f"the form has {len(files)} files to solve, and needs one; with curl, -F file=@FILE")
    content = _inflated(files.popitem()[1], limit, is_isolated)
    return Unpacked(content, None if fixed is None else _inflated(fixed, limit - len(content), is_isolated))


def _form_files(data: bytes, boundary: bytes) -> dict[str, bytes]:
    """RFC 7578. The form is known by its content, since a body is the file whatever its Content-Type."""
    *parts, last = data[len(boundary) :].split(b"\r\n" + boundary, 10)
    if not last.startswith(b"--"):
        raise InputError("body", "the form is cut short, or has too many parts")
    files: dict[str, bytes] = {}
    for part in parts:
        head, _, content = part.partition(b"\r\n\r\n")
        headers = BytesHeaderParser().parsebytes(head[:4096].lstrip())
        name = collapse_rfc2231_value(headers.get_param("name", "", "content-disposition"))
        where = f"form.{quoted(name)[1:-1]}"
        if headers.get_filename() is None and (name not in ("file", "fixed") or b"\n" not in content):
            raise InputError(where, "is not a file; with curl, put @ before a file's name, and options in the query")
        if name in files:
            raise InputError(where, "is given twice; send one problem at a time")
        files[name] = content
    return files


def _inflated(data: bytes, limit: int, is_isolated: bool) -> bytes:
    for _ in range(MOST_LAYERS):
        if (packing := _packing(data)) is None:
            return data
        if packing != "gzip" and not is_isolated:
            raise InflatedTooFarError
        try:
            if is_workbook(data):
                _check_workbook(data, limit)
                return data
            with _OPENERS[packing](io.BytesIO(data)) as file:
                data = _read_within(file, limit)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = quoted(str(error))[1:-1]
            reason = f"is damaged or cut short as {packing} ({cause}); with curl, use --data-binary and not -d"
            raise InputError("body", reason) from None
    if _packing(data):
        raise InputError("body", "is compressed too many times over; send the file itself")
    return data


def _packing(data: bytes) -> str | None:
    if data.startswith(GZIP_MAGIC):
        return "gzip"
    if data.startswith(b"\xfd7zXZ"):
        return "xz"
    if data.startswith((ZIP_MAGIC, b"PK\x05\x06")):
        return "zip"
    return "bzip2" if _BZIP2.match(data) else None


def _read_within(file: IO[bytes], limit: int) -> bytes:
    inflated = io.BytesIO()
    while piece := file.read(min(PIECE, limit + 1)):
        if inflated.tell() + len(piece) > limit:
            raise InflatedTooFarError
        inflated.write(piece)
    return inflated.getvalue()


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Its files, less those that an operating system adds on its own."""
    members = [
        member
        for member in archive.infolist()
        if not (member.filename.endswith(("/", ".DS_Store")) or member.filename.startswith("__MACOSX/"))
    ]
    for member in members:
        if member.flag_bits & 1:
            raise InputError("body", "the zip has a password; send the file without one")
        # zipfile does not bound what one read of its other methods gives.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("body", "the zip is compressed by a method other than the usual Deflate; zip it again")
    return members


def _check_workbook(data: bytes, limit: int) -> None:
    """zipfile reads no more of a member than its declared size."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in _members(archive)) > limit:
            raise InflatedTooFarError


def _only_member(data: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(data)
    members = _members(archive)
    names = [member.filename for member in members]
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("body", "is a workbook of a kind that is not read; save it as xlsx or CSV")
    if len(members) != 1:
        some = f" ({', '.join(map(quoted, names[:3]))}{', ...' * (len(names) > 3)})" if names else ""
        raise InputError("body", f"the zip holds {len(names):,} files{some}, and must hold just one")
    return archive.open(members[0])


_OPENERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zip": _only_member,
}

"""Decoding text files, however an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.locations import require_file

UNDECODABLE = "\ufffd"


def read_text(path: Path, what: str, megabytes: int) -> str:
    """The file's text with Unix line ends.

    Bytes of a legacy code page become `UNDECODABLE`: they are harmless in a comment,
    and the caller refuses them anywhere else.
    """
    require_file(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(megabytes * 2**20 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if len(data) > megabytes * 2**20:
        raise InputError(f"{path} is too large for {what}: the limit is {megabytes} MB")
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is a binary file, not {what}")
    # Joined files carry a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"

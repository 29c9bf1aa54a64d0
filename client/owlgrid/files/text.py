"""The one place where the bytes of a user's file become text."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path

from owlgrid._importing.input_warnings import InputWarning as InputWarning
from owlgrid._importing.input_warnings import warn as warn
from owlgrid.errors import Fault, InvalidInputError

FilePath = str | os.PathLike[str]

_MAX_BYTES = 256 * 2**20
_MOST_QUOTED = 10
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western languages have an accent here and there. Cyrillic, Greek or Chinese read as
# Windows-1252 gives long runs of them, and Japanese gives florin signs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[\u0192\ufffd]")
_UTF8_LETTER = re.compile(rb"[\xc2\xc3\xce][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_WORD_BEYOND_SYMBOLS = re.compile(r"[\w.-]{0,20}[^\x00-\x7f°²³€£\xa0]\w{0,20}")


def refusal(where: FilePath, cause: str) -> InvalidInputError:
    """The error for a single fault."""
    return InvalidInputError([Fault(os.fspath(where), cause)])


def quote(text: str) -> str:
    """A user's text, made short and harmless for a message."""
    return repr(text[:60] + "..." if len(text) > 60 else str(text))


def quote_some(texts: Iterable[str]) -> str:
    """A list of names for a message, cut short if it is long."""
    names = list(texts)
    rest = f" and {len(names) - _MOST_QUOTED:,} more" if len(names) > _MOST_QUOTED else ""
    return ", ".join(map(quote, names[:_MOST_QUOTED])) + rest


def read_head(path: FilePath, size: int) -> bytes:
    """The first bytes of a file, or an error that says why there are none."""
    try:
        with Path(path).open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or an error that says why there is none."""
    data = read_head(path, _MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise refusal(path, f"is larger than {_MAX_BYTES // 2**20} MiB")
    return data


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file. See `decode`."""
    return decode(read_bytes(path), path, encoding)


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> str:
    """Text with plain line ends. `encoding` applies only to a file that is not Unicode."""
    encoding = _unicode_encoding(data) or encoding
    try:
        text = data.decode(encoding) if encoding else _decode_western(data, path)
    except LookupError:
        raise refusal("encoding", f"{encoding!r} is not known; try one like cp1250") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refusal(path, f"line {line} is not valid {encoding} text") from None
    # Joined files carry marks in their middle, and old Windows tools end a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text.rstrip("\x1a\0"))
    text = re.sub("(?m)^\ufeff+", "", text)
    if "\0" in text:
        raise refusal(path, "is not a text file")
    if not text.strip():
        raise refusal(path, "is empty")
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first ASCII letters give UTF-16 and UTF-32 away.
    head = data[:400]
    zeros = tuple(head[start::4].count(0) > len(head) / 8 for start in range(4))
    unmarked: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    if zeros in unmarked:
        return unmarked[zeros]
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _decode_western(data: bytes, path: FilePath) -> str:
    if b"\0" in data:
        raise refusal(path, "is not a text file")
    if _UTF8_LETTER.search(data):
        text = data.decode(errors="replace")
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise refusal(
            path, f"seems to be UTF-8, but line {line} is not; retype its special letters"
        )
    text = data.decode("cp1252", errors="replace")
    advice = "save the file as UTF-8, or give its encoding"
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise refusal(path, f"line {line} is neither UTF-8 nor Windows-1252; {advice}")
    if word := _WORD_BEYOND_SYMBOLS.search(text):
        line = text.count("\n", 0, word.start()) + 1
        warn(
            f"{path} is not UTF-8 and was read as Windows-1252. "
            f"If {quote(word[0])} in line {line} is wrong, {advice}."
        )
    return text

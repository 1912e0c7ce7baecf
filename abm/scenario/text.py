"""Reading a text file in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from abm.errors import InputError

MAX_FILE_BYTES = 20_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path) -> str:
    """The text of a UTF-8, UTF-16 or Windows-1252 file, with plain line ends."""
    return decode(read_bytes(path), path)


def read_bytes(path: str | Path) -> bytes:
    path = Path(path)
    try:
        if not path.is_file():  # a pipe or a device could be read for ever
            cause = "is a folder" if path.is_dir() else "is not a file" if path.exists() else "no such file"
            raise InputError(f"{path}: {cause}")
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:  # ValueError: a name that no file can have
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB for an input")
    return content


def decode(content: bytes, path: str | Path) -> str:
    with suppress(UnicodeDecodeError):
        encoding = _marked_encoding(content)
        text = content.decode(encoding) if encoding else _utf8_or_windows(content)
        text = text.rstrip("\x00\x1a")  # DOS programs end a file with these
        if "\x00" not in text:
            # Files that were joined keep their byte-order marks.
            text = re.sub("(?m)^\ufeff+", "", re.sub("\r\r\n|\r\n?", "\n", text))
            return unicodedata.normalize("NFC", text)
    raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: in Latin script, every other byte is zero.
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else None


def _utf8_or_windows(content: bytes) -> str:
    """Bytes that are not UTF-8 are Windows-1252, so a file edited in both keeps one spelling of each name."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        content.decode("utf-8", "surrogateescape"),
    )


def folded(text: str) -> str:
    """Lower case without accents, for matching words however they were typed."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(char for char in letters if unicodedata.category(char) not in ("Mn", "Cf")).strip()


def quoted(text: str) -> str:
    """A user's text as a message shows it: in quotes, and cut if it is long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")

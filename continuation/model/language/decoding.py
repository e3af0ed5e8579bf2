"""The one place where users' text files are opened and decoded."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from continuation.common.errors import InputError

MAX_BYTES = 50_000_000

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKS_LIKE_UTF8 = re.compile(rb"[\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")  # accents, Greek and signs
_DECLARED = re.compile(rb"(?i)<\?xml[^>]*encoding=.((?:iso-8859-|windows-125)\d+|gb[k\d]+|shift_jis|euc-kr)")


def read_text(path: Path) -> str:
    """A file's text, with plain line ends and plain spaces."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: cannot be read: no file can have this name") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than {MAX_BYTES // 1_000_000} MB")
    if content.startswith(b"\x89HDF"):
        raise InputError(f"{path}: this is an HDF5 file, not text; `continuation show` and `plot` read those")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        text = _as_windows_1252(path, content, error)
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _as_windows_1252(path: Path, content: bytes, error: UnicodeDecodeError) -> str:
    """A file in a Windows code page. Which one is not marked, so letters outside comments need the user's eye."""
    if error.encoding != "utf-8" or b"\0" in content:
        raise InputError(f"{path}: this is not a text file, or it is damaged")
    if _LOOKS_LIKE_UTF8.search(content):
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: a byte here is not UTF-8, though others look so; save it as UTF-8")
    text = content.decode("cp1252", errors="replace")
    for line, row in enumerate(text.split("\n"), 1):
        words = [word for word in re.findall(r"[\w\ufffd]+", row.partition("#")[0]) if not word.isascii()]
        # A word with no plain letter at all is more likely Greek or Cyrillic.
        if any("\ufffd" in word or not re.search("[A-Za-z\xb5]", word) for word in words):
            cause = "the text is not UTF-8, and its code page cannot be known; save it as UTF-8"
            raise InputError(f"{path}, line {line}: {cause}")
        if words:
            advice = "If that is misspelt, save the file as UTF-8."
            message = f"{path}, line {line}: the text is not UTF-8; as Windows-1252 it has '{words[0]}'. {advice}"
            warnings.warn(message, UnicodeWarning, stacklevel=1)
            break
    return text


def _encoding(content: bytes) -> str:
    if declared := _DECLARED.match(content):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if content[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if content[:1] == b"\0" else "utf-8-sig"

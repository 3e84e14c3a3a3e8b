"""From a text file's bytes to UTF-8."""

import codecs
from collections.abc import Sequence

from lagwise._base.errors import DataError
from .cells import key
from .options import Options

MARKS = {  # UTF-32 first: its mark starts like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp950")
# Bytes that are not UTF-8, as "surrogateescape" leaves them, to their Western letters.
WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def to_utf8(raw: bytes, source: str, names: Sequence[str], options: Options) -> bytes:
    """The text in UTF-8 with no byte-order mark.

    An unmarked code page is the one in which the wanted names appear, or else the Western one.
    Digits are the same in all of them, so no number depends on that choice.
    """
    encoding = options.encoding or _marked(raw)
    if encoding is None and raw.isascii():
        return raw
    try:
        text = raw.decode(encoding) if encoding else _unmarked(raw, names)
        return text.removeprefix("\ufeff").encode()
    except LookupError:
        raise DataError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        raise DataError(
            f"{source} is not text in {encoding}. It may be cut short, or need another "
            f"{options.spell('encoding')}."
        ) from None


def _marked(raw: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]  # in UTF-16, every other byte of digits and Latin letters is zero
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unmarked(raw: bytes, names: Sequence[str]) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        telling = [key(name) for name in names if not name.isascii()]
    for page in CODE_PAGES if telling else ():
        head = key(raw[:65536].decode(page, "replace"))
        if all(name in head for name in telling):
            return raw.decode(page, "replace")
    return raw.decode(errors="surrogateescape").translate(WESTERN)

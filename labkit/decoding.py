"""Telling the encoding of a text file, even one as short as a single name.

General detectors need more text than a class list holds, so the few code pages that spreadsheets
use for Russian, Chinese and Western text are compared here by how likely each reading is.
"""

import codecs
import re
from itertools import islice

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1251", "gb18030", "cp1252")  # GB 18030 contains GBK
_BY_FREQUENCY = "оеаинтсрвлкмдпуяыьгзбчйёхжшюцщэфіўїєъ"
_SURNAMES = "王李张刘陈杨黄赵吴周徐孙马朱胡郭何林罗高郑梁谢宋唐许韩冯邓曹"
_PUNCTUATION = "№«»–—…’“”·\u00a0，：；、。（）\u3000"
_BEYOND_ASCII = re.compile(rb"[A-Za-z]?[\x80-\xff][^\r\n]{0,200}")


def detect_encoding(data: bytes) -> str:
    """Return the name of the codec that reads `data` best."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4096]
    if 30 * head.count(0) > len(
        head
    ):  # digits and line ends in UTF-16 have a zero as their high byte
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    sample = b"\n".join(line[0] for line in islice(_BEYOND_ASCII.finditer(data), 200))
    fitting = [name for name in _CODE_PAGES if _decodes(data, name)]
    return min(fitting, key=lambda name: _surprise(sample.decode(name, "ignore")), default="utf-8")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _surprise(text: str) -> float:
    """Return about how many bits it takes to write the characters beyond ASCII."""
    bits = 0.0
    for earlier, before, letter, after in zip(
        "  " + text, " " + text, text, text[1:] + " ", strict=False
    ):
        if letter.isascii():
            continue
        by_latin = any(other.isascii() and other.isalpha() for other in (before, after))
        if letter.lower() in _BY_FREQUENCY:
            bits += 3.2 + 0.2 * _BY_FREQUENCY.index(letter.lower()) + 12 * by_latin
            if letter.isupper():
                bits += 12 if before.islower() else 0.25
            elif earlier.isupper() and before.isupper():
                bits += 12
        elif letter in _SURNAMES:
            bits += 6
        elif "一" <= letter <= "鿿":
            first, second = letter.encode("gb18030")[:2]  # common characters come first
            bits += 24 if first < 0xB0 or second < 0xA1 else 12 if first < 0xD8 else 17
        elif "À" <= letter <= "ÿ" and by_latin:
            bits += 6
        else:
            bits += 8 if letter in _PUNCTUATION else 20
    return bits

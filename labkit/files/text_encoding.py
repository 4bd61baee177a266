"""Telling the encoding of a text file, even one as short as a single name.

General detectors need more text than a class list holds. So the code pages that spreadsheets use
for Russian, Chinese, Western, Japanese and Korean text are compared here by *code length*: about
how many bits it takes to write each reading, where a likely character takes few. The shortest wins.
"""

import codecs
import re
from itertools import islice

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Each with extra bits if it is rare. GB 18030 contains GBK, cp932 Shift JIS, and cp949 EUC-KR.
_CODE_PAGES = {"cp1251": 0, "gb18030": 0, "cp1252": 0, "cp932": 4, "euc_jp": 12, "cp949": 4}
_JAPANESE = ("cp932", "euc_jp")

_RUSSIAN_BY_FREQUENCY = "оеаинтсрвлкмдпуяыьгзбчйёхжшюцщэфіўїєъ"
_CHINESE_SURNAMES = "王李张刘陈杨黄赵吴周徐孙马朱胡郭何林罗高郑梁谢宋唐许韩冯邓曹"
_JAPANESE_SURNAME_PARTS = "田藤山野川木井村本中小佐原松大島高橋谷沢崎鈴伊渡辺加吉林口石森"
_KOREAN_SURNAMES = "김이박최정강조윤장임한오서신권황안송전홍"
_COMMON_HANGUL = (
    "가간감같개객거건게결경계고공과관교구국규그근금기길나날남내년는니다단달대더데도동되된들등라"
    "란래러로록료류를름리린림마만말망면명모목무문미민바반발방배백번변병보복본부분비빈사산상새생"
    "석선설섭성세소손수숙순스습승시식실심아않양어언업없에여역연열영예옥와완요용우욱운웅원위유"
    "율으은을음의인일입있자작재저적점제종주준중지진짜차착찬창채천철초출치태터통퇴표하학할해행"
    "허혁현형혜호화환회효후훈희"
)
_PUNCTUATION = "№«»–—…’“”·\u00a0，：；、。（）\u3000"
_BEYOND_ASCII = re.compile(rb"[A-Za-z]?[\x80-\xff][^\r\n]{0,200}")


def detect_encoding(data: bytes) -> str:
    """Guess the encoding of a text file.

    Parameters
    ----------
    data : bytes
        The contents of the file.

    Returns
    -------
    str
        The name of a Python codec; "utf-8" if none reads the data.
    """
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4096]
    # In UTF-16, digits and line ends have a zero as their high byte.
    if 30 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    sample = b"\n".join(line[0] for line in islice(_BEYOND_ASCII.finditer(data), 200))
    ranked = sorted(_CODE_PAGES, key=lambda page: _bits(sample, page))
    return next((page for page in ranked if _decodes(data, page)), "utf-8")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _bits(sample: bytes, page: str) -> float:
    """Return the code length of the characters beyond ASCII, read in this code page."""
    text = f"  {sample.decode(page, 'ignore')} "
    places = (i for i, letter in enumerate(text) if not letter.isascii())
    return _CODE_PAGES[page] + sum(_letter_bits(text[i - 2 : i + 2], page) for i in places)


def _letter_bits(context: str, page: str) -> float:
    """Return the code length of the third of four characters."""
    earlier, before, letter, after = list(context)
    by_latin = any(other.isascii() and other.isalpha() for other in (before, after))
    mixed_script = 12 if by_latin else 0
    if letter in _PUNCTUATION:
        return 8
    if letter.lower() in _RUSSIAN_BY_FREQUENCY:
        bits = 3.2 + 0.2 * _RUSSIAN_BY_FREQUENCY.index(letter.lower()) + mixed_script
        if letter.isupper():
            return bits + (12 if before.islower() else 0.25)
        return bits + (12 if earlier.isupper() and before.isupper() else 0)
    if page in _JAPANESE:
        return _japanese_bits(letter) + mixed_script
    if page == "cp949":
        return _korean_bits(letter) + mixed_script
    if "一" <= letter <= "鿿":
        return _chinese_bits(letter)
    return 6 if page == "cp1252" and "À" <= letter <= "ž" and by_latin else 20


def _chinese_bits(letter: str) -> float:
    if letter in _CHINESE_SURNAMES:
        return 6
    first, second = letter.encode("gb18030")[:2]  # common characters come first
    if first < 0xB0 or second < 0xA1:
        return 24
    return 12 if first < 0xD8 else 17


def _japanese_bits(letter: str) -> float:
    if "ぁ" <= letter <= "ー" or letter in _JAPANESE_SURNAME_PARTS:  # the range is the kana
        return 7
    if "ｦ" <= letter <= "ﾟ":  # narrow kana, of one byte each, as which most other text can be read
        return 12
    is_common = b"\xb0" <= letter.encode("euc_jp", "ignore") < b"\xd0"
    return 12 if is_common else 24


def _korean_bits(letter: str) -> float:
    if letter in _KOREAN_SURNAMES:
        return 5
    if letter in _COMMON_HANGUL:
        return 8
    is_usual = "가" <= letter <= "힣" and len(letter.encode("euc_kr")) == 2
    return 15 if is_usual else 26

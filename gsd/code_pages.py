"""Which older code page a text is in, where it is not a Western one. A few names are all there is to go by."""

import re

# The bytes of the characters in everyday use. Text in another code page soon strays outside them.
_JAPANESE = rb"(?:[\x00-\x7f]|[\x81-\x83\x88-\x98][\x40-\xfc])*+"
_KOREAN = rb"(?:[\x00-\x7f]|[\xb0-\xc8][\xa1-\xfe])*+"
_CHINESE = rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+"
_TAIWANESE = rb"(?:[\x00-\x7f]|[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe])*+"
# Every Korean syllable is also a Chinese character, so Korean must show its commonest ones.
_SYLLABLES = "이다는의에을를가한하고지기리사서로자도시대수인아나어정일해전국성위호우주별천랑궁화무관측소울부산파간안"


def guess_code_page(data: bytes) -> str | None:
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\xc6][\x40-\xfe]){2}", data):
        return None  # Western accents come one or two at a time.
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    if len(lines.decode(errors="ignore").encode()) - len(lines.decode("ascii", "ignore")) > 0.8 * _high(lines):
        return None  # UTF-8 with a stray byte.
    if _is_cyrillic(lines.decode("cp1251", "replace")):
        return "cp1251"
    if re.fullmatch(_KOREAN, lines):
        syllables = re.findall("[가-힣]", lines.decode("cp949", "replace"))
        if sum(each in _SYLLABLES for each in syllables) > len(syllables) / 2:
            return "cp949"
    pages = {"cp932": _JAPANESE, "gbk": _CHINESE, "cp950": _TAIWANESE}
    return next((page for page, usual in pages.items() if re.fullmatch(usual, lines)), None)


def _high(data: bytes) -> int:
    return sum(byte > 127 for byte in data)


def _is_cyrillic(text: str) -> bool:
    words = [word for word in re.findall(r"[^\x00-\x40\x5b-\x60\x7b-\x7f«»№–—°\xa0]+", text) if not word.isascii()]
    return bool(words) and all(
        re.fullmatch("[А-ЯЁІЇЄ]+|[А-ЯЁІЇЄ]?[а-яёіїє]+|(?:[А-Я][а-я]{2,})+[А-Я]*", word)
        and (len(word) < 4 or re.search("[аеёиоуыэюяії]", word.lower()))
        for word in words
    )

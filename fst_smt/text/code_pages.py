"""Which legacy code page some bytes are in, judged by how much each reading looks like writing.

charset-normalizer alone takes short German for Big5 and long German for cp1250. So readings are
first held against the alphabets that each code page was made for, and it settles what is left.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

_SAMPLE = 1 << 14
_WORST_SHARE = 0.2  # of flaws among the characters beyond ASCII
_LATIN_LEAD = 0.3  # in flaws
_OTHER_LEAD = 0.06  # in their share
_FEWEST_BYTES = 12  # to believe in a script other than Latin

_WESTERN = (
    "äöüß", "àâçéèêëîïôœùû", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "àçéèíïóòúü", "éëïèêö",
    "åäöé", "æøåé", "äöõüšž", "áéíóúýðþæö",
)  # fmt: skip
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_TURKISH = ("çğıİöşüâî",)
_BALTIC = ("ąčęėįšųūž", "āčēģīķļņšūž")
_CYRILLIC = "оеаинтсрвлкі"

_PUNCTUATION = "\xa0\xad‘’‚“”„«»‹›…–—•·´°ºª®©™€£§×²µ"
_LETTER = r"[^\W\d_]"
_FOREIGN = rf"[^\W\d_a-zA-Z{_PUNCTUATION}]"
_MISPLACED_SIGN = re.compile(
    rf"[\x80-\x9f¤¦¨¬¯¸ˆ˜ˇ˘˙˛˝ƒ─-▓]|(?<={_LETTER})[^\0-\x7f\w{_PUNCTUATION}]|(?<={_LETTER})[¹³¼½¾]"
    rf"|[^\0-\x7f\w{_PUNCTUATION}¡¿](?={_LETTER})|(?<={_LETTER})[‚„“”«»‹›•°ºª®©™€£§×µ](?={_LETTER})"
)
# Long runs of accents are another script; è before a vowel is a Slavic č; no word begins with ß.
_UNLIKE_LATIN = re.compile(rf"{_FOREIGN}{{4,}}|\b{_FOREIGN}{{3}}\b|è(?=[aeiou])|\bß")
_BESIDE_LATIN = re.compile(rf"(?<=[a-zA-Z]){_FOREIGN}|{_FOREIGN}(?=[a-zA-Z])")
_INSIDE_LATIN = re.compile(r"(?<=[a-zA-Z])[^\0-\x7f]{1,2}(?=[a-z])")
_WORD = re.compile(rf"{_LETTER}+")


def likely_code_pages(data: bytes) -> list[str]:
    """One name if the evidence is good, several if they fit alike, none if nothing fits."""
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = lines[max(0, first_high_byte(lines) - 100) :][:_SAMPLE]
    high_bytes = len(sample) - len(sample.decode("ascii", "ignore"))
    shares = _flaw_shares(sample, cut=len(sample) == _SAMPLE)
    best = min(shares, key=shares.__getitem__, default=None)
    if best is None or shares[best] > _WORST_SHARE:
        return []
    if shares.get("cp1252") == shares[best]:
        return ["cp1252"]
    if best not in _LATIN and high_bytes < _FEWEST_BYTES:
        return []
    lead = _LATIN_LEAD / high_bytes if best in _LATIN else _OTHER_LEAD
    rivals = [name for name, share in shares.items() if share < shares[best] + lead]
    if len(rivals) > 1 and not _LATIN.keys() & rivals:
        return _most_coherent(sample, rivals)
    return rivals


def first_high_byte(data: bytes) -> int:
    return len(data) - len(data.lstrip(bytes(range(128))))


def _flaw_shares(sample: bytes, cut: bool) -> dict[str, float]:
    """For each distinct reading, under the commonest code page that gives it."""
    readings: dict[str, str] = {}
    for name in _JUDGES:
        text = sample.decode(name, "replace")[: -1 if cut else None]
        if "\ufffd" not in text and not text.isascii():
            readings.setdefault(text, name)
    return {
        name: _JUDGES[name](text) / (len(text) - len(text.encode("ascii", "ignore")))
        for text, name in readings.items()
    }


def _most_coherent(sample: bytes, rivals: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=rivals, preemptive_behaviour=False))
    merits = sorted(((m.coherence - m.chaos, m.encoding) for m in matches), reverse=True)
    return [name for merit, name in merits if merit > merits[0][0] - 0.1] or rivals


def _letters(text: str) -> Counter[str]:
    return Counter(c if c == "İ" else c.lower() for c in re.findall(_FOREIGN, text))


def _spelling_flaws(text: str) -> float:
    """Signs inside words, and capitals where none belong."""
    words = [
        word for word in _WORD.findall(text) if not word.isascii() and word[1:].lower() != word[1:]
    ]
    mixed = sum(not word.replace("ß", "").isupper() for word in words)
    return len(_MISPLACED_SIGN.findall(text)) + mixed


def _latin_flaws(alphabets: tuple[str, ...], text: str) -> float:
    """A file is in one language, or two if it is a table; further letters are rare names."""
    letters = _letters(text)
    flaws = _spelling_flaws(text) + sum(map(len, _UNLIKE_LATIN.findall(text)))
    known = "".join(alphabets)
    flaws += 0.5 * sum(count for letter, count in letters.items() if letter not in known)
    for cost in 0.1, 0.4:
        fitting = max(alphabets, key=lambda alphabet: sum(letters[c] for c in alphabet))
        letters = Counter({c: count for c, count in letters.items() if c not in fitting})
        flaws += cost * letters.total()
    return flaws


def _alphabet_flaws(commonest: str, text: str) -> float:
    """The dozen commonest letters of an alphabet make up two thirds of any text in it."""
    letters = _letters(text)
    missing = max(0.0, 0.65 * letters.total() - sum(letters[c] for c in commonest))
    # Between KOI8 and cp1251, small letters turn into capitals.
    capitals = sum(len(w) for w in _WORD.findall(text) if w.isupper() and not w.isascii())
    return _spelling_flaws(text) + len(_BESIDE_LATIN.findall(text)) + missing + 0.15 * capitals


def _ideograph_flaws(standard: str, everyday: bytes, text: str) -> float:
    """Each national standard keeps its `everyday` characters together, under a few lead bytes."""
    flaws: float = sum(map(len, _INSIDE_LATIN.findall(text)))
    for character, count in Counter(re.findall(r"[^\0-\x7f]", text)).items():
        code = character.encode(standard, "ignore")
        if len(code) != 2 or code[0] not in everyday:
            flaws += count
    return flaws


def _japanese_flaws(text: str) -> float:
    kana, kanji = len(re.findall("[ぁ-ヿ]", text)), len(re.findall("[一-鿿]", text))
    flaws = _ideograph_flaws("euc_jp", _leads(0xB0, 0xCF) + b"\xa4\xa5", text)
    return flaws + max(0.0, 0.15 * kanji - kana)


def _leads(first: int, last: int) -> bytes:
    """With the rows of punctuation and wide letters."""
    return bytes([0xA1, 0xA3, *range(first, last + 1)])


# In order of how common they are.
_LATIN = {
    "cp1252": _WESTERN, "cp1250": _CENTRAL, "cp1254": _TURKISH, "cp1257": _BALTIC,
    "iso8859-15": _WESTERN, "iso8859-2": _CENTRAL, "mac-roman": _WESTERN, "cp850": _WESTERN,
}  # fmt: skip
_ALPHABETS = {
    "cp1251": _CYRILLIC, "koi8-r": _CYRILLIC, "koi8-u": _CYRILLIC, "cp866": _CYRILLIC,
    "iso8859-5": _CYRILLIC, "cp1253": "αοετινσρηπκμάίςέό", "cp1255": "יוהלתמארבשנ",
    "cp1256": "اليمونرتبةدهع",
}  # fmt: skip
_JUDGES: dict[str, Callable[[str], float]] = {
    **{name: partial(_latin_flaws, alphabets) for name, alphabets in _LATIN.items()},
    **{name: partial(_alphabet_flaws, commonest) for name, commonest in _ALPHABETS.items()},
    "cp932": _japanese_flaws,
    "euc_jp": _japanese_flaws,
    "gb18030": partial(_ideograph_flaws, "gb2312", _leads(0xB0, 0xD7)),
    "cp950": partial(_ideograph_flaws, "big5", _leads(0xA4, 0xC6)),
    "cp949": partial(_ideograph_flaws, "euc_kr", _leads(0xB0, 0xC8)),
}

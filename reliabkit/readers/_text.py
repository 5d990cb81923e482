"""Turn the bytes of a text file into characters."""

import json
import re

from reliabkit.readers._errors import refusal
from reliabkit.readers._rules import RULES

MIXED = "UTF-8 mixed with cp1252"


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text and, if its encoding had to be guessed, the guess and its close rivals."""
    # This knows Unicode's byte order marks, and its wide forms without them.
    marked = json.detect_encoding(data)
    # One option serves both files on the command line, so a file's own mark outranks it.
    chosen, guesses = encoding if marked == "utf-8" else marked, list[str]()
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise refusal(name, "unknown_encoding", encoding=encoding) from None
    except UnicodeDecodeError as error:
        if chosen and marked != "utf-8-sig":
            row = data[: error.start].count(b"\n") + 1
            raise refusal(f"{name}, row {row}", "other_encoding", encoding=chosen) from None
        text, guesses = _guess(data, name)
    return text.replace("\ufeff", "").replace("\0", "").removesuffix("\x1a"), guesses


def _guess(data: bytes, name: str) -> tuple[str, list[str]]:
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
        raise refusal(name, "binary")
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:1000])
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * as_utf8.count("\ufffd"):
        strays = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        return data.decode("utf-8", "surrogateescape").translate(strays), [MIXED]
    # Western text has its accents one or two at a time, and no signs inside its words.
    # Statistical detection needs more text than a sheet holds, so it is kept for the rest.
    western = not re.search(rb"[\x80-\xff]{3}|[A-Za-z][\xa1-\xac\xb3\xb9-\xbf][a-z]", sample)
    for guesses in filter(None, [["cp1252"] * western, _detected(sample), ["cp1252"]]):
        try:
            return data.decode(guesses[0]), guesses
        except UnicodeDecodeError:
            continue
    raise refusal(name, "no_encoding")


def _detected(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=RULES["code_pages"]["tried"]))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    forms = RULES["code_pages"]["typical"]
    fit = {page: [r for r in runs if re.fullmatch(forms[page].encode(), r)] for page in forms}
    typical = [page for page in fit if len(b"".join(fit[page])) > 0.75 * len(b"".join(runs))]
    matches = [m for m in matches if m.encoding in typical or m.encoding not in forms]
    close = [m.encoding for m in matches if m.coherence > matches[0].coherence - 0.1]
    # Greek, Hebrew and Arabic share their bytes with Cyrillic, so clear statistics outrank it.
    clear = close[:1] if matches and matches[0].coherence > 0.3 else []
    return clear if clear and clear == close else list(dict.fromkeys(clear + typical + close))

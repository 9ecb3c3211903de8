"""Telling when two names mean one camera."""

import functools
import re

from mmbcorrect.spectra.names import folded

_COMPANY_WORDS = re.compile(
    r"\b(corporation|corp|company|co|ltd|inc|gmbh|ag|imaging|optical|computer|eastman)\b\.?,?", re.I
)

# Canon sells one body under a European, an American and a Japanese name.
_CANON_NAMES = (
    ("100D", "Rebel SL1", "Kiss X7"),
    ("200D", "Rebel SL2", "Kiss X9"),
    ("200D II", "250D", "Rebel SL3", "Kiss X10"),
    ("300D", "Digital Rebel", "Kiss Digital"),
    ("350D", "Digital Rebel XT", "Kiss Digital N"),
    ("400D", "Digital Rebel XTi", "Kiss Digital X"),
    ("450D", "Digital Rebel XSi", "Kiss X2"),
    ("500D", "Rebel T1i", "Kiss X3"),
    ("550D", "Rebel T2i", "Kiss X4"),
    ("600D", "Rebel T3i", "Kiss X5"),
    ("650D", "Rebel T4i", "Kiss X6i"),
    ("700D", "Rebel T5i", "Kiss X7i"),
    ("750D", "Rebel T6i", "Kiss X8i"),
    ("800D", "Rebel T7i", "Kiss X9i"),
    ("850D", "Rebel T8i", "Kiss X10i"),
    ("1000D", "Digital Rebel XS", "Kiss F"),
    ("1100D", "Rebel T3", "Kiss X50"),
    ("1200D", "Rebel T5", "Kiss X70"),
    ("1300D", "Rebel T6", "Kiss X80"),
    ("2000D", "1500D", "Rebel T7", "Kiss X90"),
    ("R5m2", "R5 Mark II"),
    ("R6m2", "R6 Mark II"),
)
_CANON_KEYS = {folded(name): folded(names[0]) for names in _CANON_NAMES for name in names}

# Sony sells the ILCE-7RM3 as the α7R III.
_SONY_SHOP_NAME = re.compile(r"sony(?:alpha|a|α)((?:[179]|[356]\d00)[crs]{0,2})(?:mark)?(ii|iii|iv|v)?")
_SONY_MARKS = {"": "", "ii": "m2", "iii": "m3", "iv": "m4", "v": "m5"}


def full_name(make: str, model: str) -> str:
    """One name from a file's make and model: "NIKON CORPORATION" and "NIKON D70" give "NIKON D70"."""
    make = _COMPANY_WORDS.sub("", make).strip(" ,.")
    model = model.strip()
    return model if folded(model).startswith(folded(make)) else f"{make} {model}".strip()


@functools.lru_cache(maxsize=4096)
def camera_key(name: str) -> str:
    """What every name of one camera has in common, and the name of no other camera has."""
    words = _COMPANY_WORDS.sub("", name.replace("_", " ")).split()
    if len(words) > 1 and folded(words[0]) == folded(words[1]):
        del words[0]
    key = folded(" ".join(words))
    model = key.removeprefix("canon").removeprefix("eos")
    # The 350D and 400D write "DIGITAL" after their number.
    model = re.sub(r"(?<=\dd)digital$", "", model)
    if model in _CANON_KEYS or key.startswith(("canon", "eos")):
        return "canon" + _CANON_KEYS.get(model, model)
    if sony := _SONY_SHOP_NAME.fullmatch(key):
        return f"sonyilce{sony[1]}{_SONY_MARKS[sony[2] or '']}"
    return key


def other_names(name: str) -> list[str]:
    """What the camera is called in other countries."""
    key, typed = camera_key(name), folded(name).removeprefix("canon").removeprefix("eos")
    names = next((names for names in _CANON_NAMES if key == f"canon{folded(names[0])}"), ())
    return [f"Canon EOS {other}" for other in names if folded(other) != typed]

"""Any name or text as ASCII that pdfLaTeX sets with no package but amsmath."""

import re
import unicodedata

#: The Greek letters for which LaTeX has a command.
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau"
    "|upsilon|phi|chi|psi|omega|varepsilon|vartheta|varphi|varsigma"
    "|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
#: Letters and signs with a command in math mode, other than the Greek ones of the same name.
_MATH_SIGNS = {
    "ε": r"\varepsilon",
    "φ": r"\varphi",
    "ς": r"\varsigma",
    "ħ": r"\hbar",
    "·": r"\cdot",
    "×": r"\times",
    "±": r"\pm",
    "≤": r"\le",
    "≥": r"\ge",
    "→": r"\to",
    "∞": r"\infty",
    "∂": r"\partial",
    "∫": r"\int",
    "<": "<",
    ">": ">",
    "|": "|",
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True)),
}
#: Characters that TeX reserves or that its default fonts lack, in text mode.
_TEXT_SIGNS = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "`": r"\`{}",
    "−": "-",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
#: Each combining accent's command in text, and in a formula.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": ("`", "grave"),
    "\N{COMBINING ACUTE ACCENT}": ("'", "acute"),
    "\N{COMBINING CIRCUMFLEX ACCENT}": ("^", "hat"),
    "\N{COMBINING TILDE}": ("~", "tilde"),
    "\N{COMBINING MACRON}": ("=", "bar"),
    "\N{COMBINING BREVE}": ("u", "breve"),
    "\N{COMBINING DOT ABOVE}": (".", "dot"),
    "\N{COMBINING DIAERESIS}": ('"', "ddot"),
    "\N{COMBINING RING ABOVE}": ("r", "mathring"),
    "\N{COMBINING CARON}": ("v", "check"),
}


def latex_name(name: str) -> str:
    r"""A name inside a formula: `eta`, `η`, `L₂` and `psi_re` are \eta, \eta, L_2 and \psi_re."""
    name = unicodedata.normalize("NFKC", name)
    match = re.fullmatch(r"([^\W\d_]+)_?(.*)", name)
    stem, suffix = match.groups() if match else (name, "")
    if _GREEK.fullmatch(stem):
        head = rf"\{stem}"
    elif len(stem) > 1:
        head = rf"\mathrm{{{_in_formula(stem)}}}"
    else:
        head = _in_formula(stem)
    accent, _, rest = suffix.partition("_")
    if accent in ("dot", "ddot"):
        head, suffix = rf"\{accent}{{{head}}}", rest
    if _GREEK.fullmatch(suffix.partition("_")[0]) or suffix.endswith("_dot"):
        return f"{head}_{{{latex_name(suffix)}}}"
    return rf"{head}_{{\mathrm{{{_in_formula(suffix)}}}}}" if suffix else head


def latex_text(text: str) -> str:
    """Running text. A character that LaTeX has no command for is given by its code point."""
    return "".join(map(_text_character, unicodedata.normalize("NFKC", text)))


def _in_formula(text: str) -> str:
    pieces = []
    for character in text:
        sign = _math_sign(character)
        letter, accent = _without_accent(character)
        if character.isascii() and character.isalnum():
            pieces.append(character)
        elif character == "_":
            pieces.append(r"\_")
        elif sign:
            pieces.append(sign if len(text) == 1 else f"{{{sign}}}")
        elif accent:
            pieces.append(rf"\{_ACCENTS[accent][1]}{{{_in_formula(letter)}}}")
        else:
            pieces.append(rf"\text{{{_text_character(character)}}}")
    return "".join(pieces)


def _text_character(character: str) -> str:
    if character in _TEXT_SIGNS:
        return _TEXT_SIGNS[character]
    if sign := _math_sign(character):
        return f"${sign}$"
    if character.isascii() and character.isprintable():
        return character
    if character.isspace():
        return " "
    letter, accent = _without_accent(character)
    if accent:
        return rf"\{_ACCENTS[accent][0]}{{{_text_character(letter)}}}"
    return f"(U+{ord(character):04X})"


def _math_sign(character: str) -> str | None:
    if character in _MATH_SIGNS:
        return _MATH_SIGNS[character]
    unicode_name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicode_name)
    if not letter:
        return None
    command = letter[2].lower() if letter[1] == "SMALL" else letter[2].title()
    return rf"\{command}" if _GREEK.fullmatch(command) else None


def _without_accent(character: str) -> tuple[str, str]:
    """The letter and its accent, if it has just one and LaTeX knows it. Else the accent is ""."""
    parts = unicodedata.normalize("NFD", character)
    return (parts[0], parts[1]) if parts[1:] in _ACCENTS else (character, "")

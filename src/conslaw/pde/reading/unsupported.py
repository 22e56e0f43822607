"""Explaining how to write an operator that was typed in a way that cannot be read."""

import re
from collections.abc import Collection, Sequence

from conslaw.errors import InputError

_SPACE_OPERATORS = r"nabla|grad|gradient|div|divergence|curl|del2|[∇∆△]"
#: An operator's usual spellings, in any letter case.
_NONLOCAL = {
    "the Hilbert transform": r"(?:hilbert\w+|ℋ|h|ht)(?!\(x(?:, ?t)?\))(?=\s*[(\[{]|\s+\w+_x)",
    "a convolution": r"(?:conv|convolve|convolution)(?=\s*\()|[∗⋆⊛]",
    "an integral": r"(?:int|integral|integrate|quad|cumsum|trapz|mean|average|avg|sum|norm)"
    r"(?=\s*\()|∫",
    "a Fourier multiplier": r"(?:i?r?fft|i?fourier\w*|multiplier)(?=\s*\()",
    "a fractional derivative": r"(?:frac\w*|riesz\w*|caputo\w*)(?=\s*\()"
    r"|\(\s*-\s*(?:delta|Δ|∆|laplacian|d_?xx|dx\s*\^\s*2)\s*\)\s*(?:\^|\*\*)"
    r"|(?:\|\s*d_?x?\s*\||abs\(\s*d_?x?\s*\))"
    r"|[d∂]_?[xt]\s*(?:\^|\*\*)\s*(?:\(?\s*(?:\d*\.\d*[1-9]|[^\W\d])|\(\s*\d+\s*/)",
    "the inverse of a derivative": r"[d∂]_?x\s*(?:\^|\*\*)\s*[({]?\s*-"
    r"|\([^()]*\b(?:dx\s*\^\s*2|d_?xx)\s*\)\s*(?:\^|\*\*)\s*\(?\s*-|inv(?:erse)?(?=\s*\()",
}


def refuse_unsupported(equations: Sequence[str], names: Collection[str]) -> None:
    """Refuse an undeclared nonlocal operator or a vector operator, if the text holds one.

    The equations are in x and t. The declared `names`, like whatever is differentiated, mean no
    operator.
    """
    text = " ; ".join(equations)
    declared = {*names, *re.findall(r"(\w+)_[xyzt]+\b", text)}
    for operator, spellings in _NONLOCAL.items():
        if found := _first_undeclared(spellings, text, declared):
            raise nonlocal_error(f"'{found}' is {operator}, which")
    spellings = rf"(?:{_SPACE_OPERATORS})(?![^\W\d])|(?-i:Δ|Delta(?=\s*\())|∇"
    if found := _first_undeclared(spellings, text, declared):
        raise InputError(
            f"'{found}' is not known. Write it in components, as in (h*u)_x + (h*v)_y, or as "
            "laplacian(u). If it is a constant, give its value under constants."
        )


def nonlocal_error(subject: str) -> InputError:
    """The refusal of something nonlocal, as the rest of a sentence that starts with `subject`."""
    return InputError(
        f"{subject} is nonlocal. Write hilbert(u), or declare an operator by its symbol or its "
        "kernel, as in operators: {K: {symbol: abs(k)^1.5}}, and write K(u). If it inverts a "
        "differential operator, a field with an equation of its own keeps it local: p - p_xx = u^2."
    )


def other_coordinate_error(name: str) -> InputError | None:
    """The refusal of `u_yy` or `y`, or None if this unknown name does not look like them."""
    match = re.fullmatch(r"(?:.+_[xt]*)?(tau|xi|zeta|[yzrsTXYZτξζ])(?:\1|[xyzt])*", name)
    if not match or (name == match[1] and name not in ("y", "z")):
        return None
    axis = f"For another axis, give the grid {match[1]}: [START, END]. " * (match[1] in "yz")
    return InputError(
        f"{name} needs the coordinate {match[1]}, which this problem lacks. {axis}"
        f"If {match[1]} is your name for x or t, say so, as in "
        f"variables: {{space: {match[1]}}} or variables: {{time: {match[1]}}}. If {name} is a "
        "constant, give its value under constants."
    )


def _first_undeclared(spellings: str, text: str, declared: Collection[str]) -> str:
    pattern = rf"(?:(?<!\w)|(?=\W))(?:{spellings})"
    for match in re.finditer(pattern, text, re.IGNORECASE):
        # A match may stop inside a name, so the whole word decides.
        word = re.match(r"[(|\s-]*(\w*)", text[match.start() :])
        if word and word[1] not in declared and word[1].partition("_")[0] not in declared:
            return match[0].strip()
    return ""

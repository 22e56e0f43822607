"""docs/limits.md gives each limit's value in that limit's own row."""

import math
import re
from pathlib import Path

import pytest

from conslaw import limits

PAGE = (Path(__file__).parents[1] / "docs/limits.md").read_text("utf-8")
#: How the row of each limit begins.
ROWS = {
    "DOCUMENT_BYTES": "A config, PDE or scheme file",
    "DOCUMENT_DEPTH": "Nesting in YAML",
    "DOCUMENT_VALUES": "Keys and values in YAML",
    "TABLE_BYTES": "A text file of data",
    "NODES": "Nodes",
    "STEPS": "Steps",
    "EVENTS": "Events",
    "OUTPUT_BYTES": "Frames and invariants",
    "NEWTON_ITERATIONS": "`solver.max_iterations`",
    "SWEEP_MEMBERS": "Runs in a sweep",
    "NOISE_MODES": "Waves in one `random` function",
    "LAW_TERMS": "Terms in one stage of a run's search for laws",
    "PERIODIC_IMAGES": "Periods of the grid",
    "HBVM_STAGES": "HBVM(k, s): k",
    "HBVM_DEGREE": "HBVM(k, s): s",
    "EXPRESSION_LENGTH": "Length of a formula",
    "EXPRESSION_DEPTH": "Nesting in a formula",
    "DECIMAL_EXPONENT": "Digits of a number",
    "POLYNOMIAL_POWER": "The degree of a power",
    "POLYNOMIAL_PRODUCTS": "Terms in one expanded product",
    "INLINED_SIZE": "A scheme's definitions",
    "INLINED_DEPTH": "Nesting in a scheme's definitions",
    "LATTICE_SHIFT": "A shift",
    "FIELDS": "Real fields",
    "PDE_ORDER": "A PDE's x-derivatives",
    "PDE_DEGREE": "A PDE's degree",
    "LAW_ORDER": "A characteristic's derivatives",
    "LAW_DEGREE": "A characteristic's degree",
    "LAW_UNKNOWNS": "Unknowns in a search for laws",
    "STENCIL_POINTS": "Points in a stencil",
    "ANSATZ_UNKNOWNS": "Unknowns in a search for schemes",
    "FIGURE_RESULTS": "Results in one figure",
    "FIGURE_INCHES": "Width and height",
    "FIGURE_DPI": "Dots per inch",
    "FIGURE_PIXELS": "Pixels",
}
UNITS = {"MB": 10**6, "GB": 10**9}


def test_every_limit_has_a_row():
    assert ROWS.keys() == {name for name in vars(limits) if name.isupper()}


@pytest.mark.parametrize("name", ROWS)
def test_a_row_gives_its_own_limit(name):
    (cell,) = re.findall(rf"^\| {re.escape(ROWS[name])}[^|]*\| (.*) \|$", PAGE, re.MULTILINE)
    digits, _, unit = cell.partition(" ")
    assert int(digits.replace(",", "")) * UNITS.get(unit, 1) == getattr(limits, name)


def test_the_largest_figure_has_the_resolution_that_the_page_says():
    side = limits.FIGURE_INCHES
    dots = math.isqrt(limits.FIGURE_PIXELS) // side
    assert f"{side} by {side} inches allows {dots} dots per inch" in " ".join(PAGE.split())

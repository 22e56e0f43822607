"""Any text gives a value or a clear error, and sound text gives the value it should."""

import ast
import operator
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import assume, given
from hypothesis import strategies as st

from conslaw.errors import InputError
from conslaw.io.data.tables import read_table
from conslaw.syntax.documents import parse_yaml
from conslaw.syntax.evaluation import number
from conslaw.syntax.functions import FUNCTIONS


def pieces(*words):
    return st.lists(st.sampled_from(words), max_size=14).map("".join)


def value_or_refusal(read, text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return read(text)
        except InputError as error:
            assert str(error).endswith((".", "?"))


SYMBOLS = pieces(*"+-*/^()<>,.[] 019eIx²−", "**", "pi", "1e308", "Dm", "sech(", "max(", "sqrt(")
ATOMS = st.sampled_from(["0", "1", "(-2)", "0.5", "1e308", "1e-320", "I", "(1 + I)*800"])
CALLS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^<"), inner)
        | st.sampled_from(sorted(FUNCTIONS)).flatmap(
            lambda name: st.tuples(*[inner] * FUNCTIONS[name].arguments).map(
                lambda arguments: f"{name}({', '.join(arguments)})"
            )
        )
    ),
    max_leaves=6,
)


@given(st.text() | SYMBOLS | CALLS)
def test_any_text_is_a_finite_number_or_refused(text):
    value = value_or_refusal(number, text)
    assert value is None or (type(value) is float and np.isfinite(value))


OPERATIONS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
ARITHMETIC = st.recursive(
    st.sampled_from(["1", "2", "3", "7", "2**2", "3**-1", "2**2**2", "2**-2**2"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner)
        | inner.map("-{}".format)
        | inner.map("({})".format)
        | inner.map("({})**2".format)
    ),
    max_leaves=6,
)


def exact_value(node):
    if isinstance(node, ast.BinOp):
        return OPERATIONS[type(node.op)](exact_value(node.left), exact_value(node.right))
    return -exact_value(node.operand) if isinstance(node, ast.UnaryOp) else Fraction(node.value)


@given(ARITHMETIC, st.sampled_from(["**", "^"]))
def test_precedence_is_that_of_python(text, power):
    try:
        expected = exact_value(ast.parse(text, mode="eval").body)
    except ZeroDivisionError:
        assume(False)
    assert number(text.replace("**", power)) == pytest.approx(float(expected), rel=1e-9, abs=1e-9)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_its_text(value):
    assert number(repr(value)) == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("abs(sech(800 + I))", 0),
        ("im(sech(I*pi/3)*I)", 2),
        ("im(sqrt(-4))", 2),
        ("(-2)^3", -8),
        ("mod(-1, 3)", 2),
        ("sn(ellipk(0.3), 0.3)", 1),
        ("cn(1, 1)*cosh(1)", 1),
        ("dn(2, 0.5)^2 + 0.5*sn(2, 0.5)^2", 1),
        ("erf(0.3) + erfc(0.3)", 1),
        ("ln(e^2) + log10(1000)", 5),
    ],
)
def test_known_values(text, expected):
    assert number(text) == pytest.approx(expected)


@given(
    st.text() | pieces(*"\n\t :-,[]{}()?#|>'\"a1", ": ", "  ", "&a ", "*a", "<<: ", "!", "---\n")
)
def test_any_text_is_a_document_or_refused(text):
    assert isinstance(value_or_refusal(parse_yaml, text), str | list | dict | None)


WORDS = st.text("abc_ .:-+*#019", min_size=1).filter(lambda word: not word[0].isdigit())
DOCUMENTS = st.recursive(
    WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=8
)


@given(DOCUMENTS, st.booleans())
def test_what_pyyaml_writes_is_read_back(document, in_brackets):
    assert parse_yaml(yaml.safe_dump(document, default_flow_style=in_brackets)) == document


def table(content):
    Path("table.csv").write_bytes(content)
    found = read_table(Path("table.csv"), ["u"], least_columns=1, most=1000)
    return found._replace(columns=list(found.columns))


@given(
    st.binary()
    | pieces(*'\n,;\t "#.-ux', "1", "2,5\n", "1;2\n", "sep=", "1e9", "j").map(str.encode)
)
def test_any_bytes_are_a_table_or_refused(content):
    found = value_or_refusal(table, content)
    assert found is None or len({len(column) for column in found.columns}) == 1


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=3),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_dialect_of_table_is_read_back(rows, dialect, encoding):
    separator, mark = dialect
    lines = [separator.join(f"{value:.17e}".replace(".", mark) for value in row) for row in rows]
    found = table("\r\n".join(["Résumé", f"x{separator}u", *lines]).encode(encoding))
    assert found.headings == ["x", "u"]
    assert np.array_equal(np.transpose(found.columns), rows)

"""Initial data from files, through the command line."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from conslaw.errors import InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.results.format import FORMAT_VERSION

GRID = "{x: [-4, 4], dx: 0.5}"
X = np.arange(-4, 4.5, 0.5)  # With the repeated endpoint.
U, V = np.round(np.cos(np.pi * X / 4), 4), np.round(np.sin(np.pi * X / 4), 4)
NLS = {"pde": "nls", "grid": GRID}


def rows(*columns, separator=",", mark=".", count=16):
    lines = (
        separator.join(str(v).replace(".", mark) for v in row) for row in zip(*columns, strict=True)
    )
    return "\n".join(list(lines)[:count]) + "\n"


def saved(content, name="data.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return f"{{file: {name}}}"


TABLES = {
    "bare": rows(U),
    "endpoint": rows(U, count=17),
    "x and endpoint": rows(X, U, count=17),
    "header": "x,u\n" + rows(X, U),
    "header in another order": "U (m);X [m]\n" + rows(U, X, separator=";"),
    "header in other words": "position, height\n" + rows(X, U, separator=", "),
    "decimal commas": "x;u\n" + rows(X, U, separator=";", mark=","),
    "one column of decimal commas": "u\n" + rows(U, mark=","),
    "quoted decimal commas": "".join(
        f'"{r}"\n' for r in rows(X, U, separator='","', mark=",").split()
    ),
    "title and empty rows": "Run 7; 3 May, wet;\n;\nx;u\nm;m/s\n"
    + rows(X, U, separator=";").replace("\n", "\n;\n\n"),
    "declared separator": "sep=|\n" + rows(X, U, separator="|"),
    "index and notes": ",x,u,note\n" + rows(range(17), X, U, ['"a, b"'] * 17),
    "empty columns": "".join(f",{row},,\n" for row in rows(X, U).split()),
    "savetxt": "# made by a script\n# x u\n" + rows(X, U, separator="   "),
    "along a row": rows(U).replace("\n", ",")[:-1],
    "Excel's Unicode text": ("x\tu\n" + rows(X, U, separator="\t"))
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "code page": ("Höhe ±\nx;u\n" + rows(X, U, separator=";", mark=",")).encode("cp1252"),
    "mark and minus": ("x,u\n" + rows(X, U)).replace("-", "−").encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_as_spreadsheets_save_them(accepted, form):
    result = accepted(grid=GRID, initial=saved(TABLES[form]))
    assert np.array_equal(result.u[0], U[:16])
    assert result.warnings == ""


def test_one_blank_cell_in_a_lone_column_is_pointed_out(accepted):
    lines = rows(U, count=17).split("\n")
    lines[5] = ""
    assert "line 6 is empty" in accepted(grid=GRID, initial=saved("\n".join(lines))).warnings


def test_whole_x_and_whole_values_are_not_decimal_commas(accepted):
    values = [0, 1, 2, 3, 4, 3, 2, 1]
    result = accepted(grid="{x: [0, 8], dx: 1}", initial=saved(rows(range(8), values)))
    assert result.u[0].tolist() == values


@pytest.mark.parametrize(
    "content",
    [
        rows(U, V),
        rows(X, U, V),
        "v,u\n" + rows(V, U),
        "Im(psi),Re(psi)\n" + rows(V, U),
        rows(U + 1j * V),
    ],
    ids=range(5),
)
def test_tables_of_a_complex_field(accepted, content):
    result = accepted(**NLS, initial=saved(content))
    assert np.array_equal([result.u[0], result.v[0]], [U[:16], V[:16]])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (rows(U, count=15), "there are 15 values, but the grid needs 16, or 17"),
        ("1\n" * 10**6, "has 1,000,000 lines"),
        (rows(X, count=17), "there are 17 values"),
        (rows(X + 0.25, U), "value 1 is at x = -3.75, but node 1 of the grid is at -4"),
        ("x,u\n" + rows(X, U).replace("0.7071", "#N/A", 1), "line 4, column 2: '-#N/A' is not"),
        ("n/a\n" + rows(U), "line 1, column 1: 'n/a' is not a number"),
        ("x,u\n" + rows(X, [""] * 17), "line 2, column 2: the cell is empty"),
        ("x,height\n" + rows(X, [""] * 17), "line 2, column 2: the cell is empty"),
        ("x,u\n" + rows(X, U, mark=","), "With decimal commas, separate the columns by ';'"),
        (rows(X, U, separator=";", mark=",").replace("1,0", "1.000"), "no thousands separators"),
        (rows(X, U, V), "found x and 2 column(s) of values, but expected u"),
        ("u,u\n" + rows(U, V), "two columns are headed u"),
        (rows(U + 1j * V), "the data are complex, but u is a real field"),
        ("1e999\n" + rows(U, count=15), "value 1 of the data is not a finite number"),
        ("x,u\n", "found no rows of numbers"),
    ],
    ids=lambda value: value[:12].replace("\n", " "),
)
def test_bad_tables(refused, content, expected):
    message = refused(grid=GRID, initial=saved(content))
    assert "line 5: initial.file: " in message
    assert expected in message


@pytest.mark.parametrize("content", [rows(U), rows(X, U), "x,psi\n" + rows(X, U)], ids=range(3))
def test_one_real_column_is_a_complex_field_with_no_imaginary_part(accepted, content):
    result = accepted(**NLS, initial=saved(content))
    assert np.array_equal([result.u[0], result.v[0]], [U[:16], 0 * U[:16]])


@pytest.mark.parametrize("array", [U + 1j * V, np.array([U, V]), np.array([X, U, V]).T[:16]])
def test_numpy_files(accepted, array):
    np.save("data.npy", array)
    result = accepted(**NLS, initial="data.npy")
    assert np.array_equal([result.u[0], result.v[0]], [U[:16], V[:16]])


def test_bad_binary_files(refused):
    np.save("objects.npy", np.array([{}] * 16))
    np.save("cube.npy", np.zeros((16, 2, 2)))
    with h5py.File("other.h5", "w") as file:
        file["height"] = U
    with h5py.File("vast.h5", "w") as file:
        file.create_dataset("u", shape=(10**12,), dtype="f8", chunks=True)
    with h5py.File("later.h5", "w") as file:
        file["u"] = U
        file.attrs.update(conslaw_version="9", format_version=FORMAT_VERSION + 1)
    saved("text", "text.h5")
    saved("text", "text.npy")
    for name, expected in {
        "objects.npy": "not a complete .npy file of numbers",
        "text.npy": "not a complete .npy file of numbers",
        "cube.npy": "shape (16, 2, 2)",
        "other.h5": "it holds height",
        "vast.h5": "there are 1000000000000 values",
        "later.h5": "Upgrade conslaw",
        "text.h5": "not an HDF5 file",
        "absent.npy": "there is no file",
        "book.xlsx": "save the data as .csv",
    }.items():
        assert expected in refused(grid=GRID, initial=f"{{file: {name}}}")


def test_a_run_can_start_from_the_last_frame_of_a_result(accepted):
    first = accepted(output="first.h5")
    assert np.array_equal(accepted(initial="{file: first.h5}").u[0], first.u[-1])


def test_a_damaged_result_gives_no_initial_data(accepted, refused):
    accepted(output="first.h5")
    with h5py.File("first.h5", "r+") as file:
        short = file.pop("u")[:-1]
        file["u"] = short
    assert "damaged" in refused(initial="{file: first.h5}")


def test_a_result_repeats_from_its_first_frame_if_a_large_file_is_gone(accepted, cli, monkeypatch):
    monkeypatch.setattr("conslaw.io.config.tabulated.fields._MOST_PACKED", 10)
    first = accepted(grid=GRID, initial=saved(rows(U)))
    assert "sha256" in first.config["initial"]
    Path("data.csv").unlink()
    assert cli("run", first.output, "--output", "again.h5").exit_code == 0
    with h5py.File("again.h5") as again:
        assert np.array_equal(again["u"], first.u)


def test_inputs_are_relative_to_the_config_and_outputs_to_the_working_folder(cli, typed):
    Path("study/data").mkdir(parents=True)
    saved(rows(U), "study/data/u.csv")
    Path("study/wave.yaml").write_text(typed(grid=GRID, initial=r"{file: data\u.csv}"))
    assert cli("run", "study/wave.yaml").exit_code == 0
    assert Path("results/wave.h5").exists()


def test_a_result_repeats_without_its_data_file(accepted, cli):
    first = accepted(grid=GRID, initial=saved(rows(U)))
    Path("data.csv").unlink()
    assert cli("run", first.output, "--output", "again.h5").exit_code == 0
    with h5py.File("again.h5") as again:
        assert np.array_equal(again["u"], first.u)


def test_large_data_are_identified_by_their_digest(typed, monkeypatch):
    monkeypatch.setattr("conslaw.io.config.tabulated.fields._MOST_PACKED", 10)
    stored = json.dumps(resolve(typed(grid=GRID, initial=saved(rows(U)))).config)
    assert np.array_equal(resolve(stored).initial, [U[:16]])
    saved(rows(V))
    with pytest.raises(InputError, match="no longer holds the data"):
        resolve(stored)


def test_the_heading_0_does_not_shift_the_data_in_silence(accepted):
    x = np.linspace(-20, 20, 81)
    for values, warned in ((1 / np.cosh(x[:-1]), True), (np.sin(np.pi * x[1:] / 20), False)):
        Path("data.csv").write_text("\n".join(map(str, [0, *values])))
        assert ("pandas" in accepted(initial="{file: data.csv}").warnings) == warned


def test_a_state_of_another_time_is_warned_of_if_the_equation_holds_t(accepted):
    sections = {"pde": "{equations: u_t + t*u_x}", "scheme": "{derive: []}", "grid": GRID}
    accepted(**sections, initial="{u: exp(-x^2)}", output="first.h5")
    assert "set time.start to 0.2" in accepted(**sections, initial="{file: first.h5}").warnings

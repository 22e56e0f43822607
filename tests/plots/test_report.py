"""Tables: their rows, columns and formats, and expected values beside ours."""

import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import conslaw
from conslaw import ConslawWarning, InputError


def records(report):
    return list(csv.DictReader(report.to_csv().splitlines()))


def rows(report):
    """The terminal's table, by heading."""
    heading, rule, *lines = str(report).partition("\n\n")[0].splitlines()
    spans = [slice(*match.span()) for match in re.finditer("-+", rule)]
    return [{heading[span].strip(): line[span].strip() for span in spans} for line in lines]


def expecting(text, results, **options):
    Path("expected.csv").write_text(text, encoding="utf-8")
    return conslaw.report(results, expected="expected.csv", **options)


def test_a_folder_is_sorted_by_the_settings_that_differ(shelf):
    table = rows(conslaw.report(shelf("sweep")))
    assert list(table[0])[:3] == ["scheme", "time.dt", "mass error"]
    assert [(row["scheme"], row["time.dt"]) for row in table] == [
        ("EC6", "0.05"),
        ("EC6", "0.1"),
        ("EC10(0)", "0.1"),
        ("MC6(-8)", "0.1"),
        ("MC6(-1)", "0.1"),
    ]


def test_files_keep_their_order_and_count_once(shelf):
    table = records(conslaw.report([shelf("soliton"), shelf("wave"), shelf("soliton")]))
    assert [row["pde"] for row in table] == ["nls", "bbm"]
    assert [bool(row["charge_error"]) for row in table] == [True, False]
    assert [bool(row["mass_error"]) for row in table] == [False, True]


def test_the_numbers_are_the_runs_own(shelf):
    summary = conslaw.read_result(shelf("wave")).summary
    report = conslaw.report(summary)
    (record,), (row,), (entry,) = records(report), rows(report), report.to_json()
    assert float(record["solution_error"]) == summary.solution_error
    assert float(record["momentum_error"]) == summary.invariant_errors["momentum"]
    assert float(row["solution error"]) == pytest.approx(summary.solution_error, rel=5e-3)
    assert entry.items() >= summary.to_json().items()


def test_preserved_laws_are_marked_in_every_format(shelf):
    report = conslaw.report(shelf("wave"))
    marked = [heading for heading, cell in rows(report)[0].items() if cell.endswith("*")]
    assert marked == ["mass error", "energy error"]
    assert records(report)[0]["preserved"] == "mass energy"
    for line, separator, mark in [
        (report.to_markdown().splitlines()[2].strip("|"), "|", "**"),
        (report.to_latex().splitlines()[-3], "&", r"\boldmath"),
    ]:
        assert [mark in cell for cell in line.split(separator)[1:4]] == [True, False, True]


@pytest.mark.parametrize(("status", "time"), [("failed", "0.5"), ("interrupted", "0.3")])
def test_an_unfinished_run_is_marked_in_every_format(shelf, status, time):
    report = conslaw.report([shelf("wave"), shelf(status)])
    for text in (str(report), report.to_markdown(), report.to_latex()):
        assert f"{status} after t = {time}" in text
    assert [row["solution error"] == "-" for row in rows(report)] == [False, True]
    for entries in (records(report), report.to_json()):
        assert [entry["status"] for entry in entries] == ["complete", status]


def test_timings_are_given_only_on_request(shelf):
    assert "seconds" not in str(conslaw.report(shelf("wave")))
    assert float(rows(conslaw.report(shelf("wave"), timings=True))[0]["seconds"]) > 0


def test_results_with_the_same_settings_are_told_apart_by_file(copy_of):
    copy_of("wave", "runs/a.h5"), copy_of("wave", "runs/b.h5")
    assert [row["result"] for row in rows(conslaw.report("runs"))] == ["runs/a.h5", "runs/b.h5"]


def test_what_a_folder_has_besides_results_is_named(copy_of):
    copy_of("wave", "runs/a.h5")
    Path("runs/data.h5").write_text("not a result")
    Path("runs/killed.h5.journal").mkdir()
    with pytest.warns(ConslawWarning) as notices:
        assert len(rows(conslaw.report("runs"))) == 1
    assert [str(n.message).split()[0] for n in notices] == [
        "runs/data.h5",
        "runs/killed.h5.journal",
    ]


def test_a_users_text_stays_text(shelf, awkward_name):
    report = conslaw.report(shelf("awkward"))
    assert rows(report)[0]["scheme"] == awkward_name
    heading, cells = csv.reader(report.to_csv().splitlines())
    assert cells[0] == f"'{awkward_name}"
    assert not any(cell.startswith(("=", "@")) for cell in heading + cells)
    cell = re.split(r"(?<!\\)\|", report.to_markdown().splitlines()[2])[1].strip()
    assert re.sub(r"\\(.)", r"\1", cell) == awkward_name
    assert not set(re.sub(r"\\.", "", cell)) & set("*_[]<>$&~")
    assert r"=\$\textbackslash{}oops\{\$ a\_b \& 5\% \#1 $|$c$|$" in report.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_without_a_package(shelf):
    conslaw.report(map(shelf, ["awkward", "four", "failed", "sweep"])).save("table.tex")
    document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    Path("paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_expected_values_stand_beside_ours_in_their_order(shelf):
    text = "scheme,time.dt,err2,Solution error\nMC6(-1.0),,1e-3,0.012345\nec₆,5e-2,,0.5\n"
    report = expecting(text, shelf("sweep"))
    first, second, third = rows(report)[:3]
    assert first["scheme"] == "MC6(-1)"
    assert re.fullmatch(r"0\.0*[1-9]\d{4} \(0\.012345\)", first["solution error"])
    assert first["momentum error"].endswith("* (1e-3)")
    assert (second["scheme"], second["time.dt"]) == ("EC6", "0.05")
    assert "(" not in second["momentum error"] + third["solution error"]
    assert report.to_json()[1]["expected"] == {"solution_error": 0.5}
    assert records(report)[1]["expected_solution_error"] == "0.5"


def test_trailing_zero_parameters_need_not_be_written(shelf):
    text = "scheme;solution_error\nEC6(0);0,5\nEC6(0.1);0,25\n"
    assert expecting(text, shelf("soliton")).to_json()[0]["expected"] == {"solution_error": 0.25}


def test_our_own_csv_serves_as_expected_values(shelf):
    results = [shelf("sweep"), shelf("awkward")]
    for entry in expecting(conslaw.report(results).to_csv(), results).to_json():
        assert entry["expected"]["solution_error"] == entry["solution_error"]


def test_where_chooses_between_rows_that_both_fit(shelf):
    text = "table,scheme,solution_error\n1,EC6,0.1\n2,EC6,0.2\n"
    with pytest.raises(InputError, match=r"lines 2 and 3 both fit .* --where table="):
        expecting(text, shelf("wave"))
    (entry,) = expecting(text, shelf("wave"), where={"table": 2}).to_json()
    assert entry["expected"] == {"solution_error": 0.2}


def test_a_misspelt_column_is_pointed_out(shelf):
    with pytest.warns(ConslawWarning, match="Did you mean 'solution_error'"):
        expecting("scheme,err1,soluton_error\nEC6,1,2\n", shelf("wave"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "expected a header"),
        ("scheme,accuracy\nEC6,1\n", "no column is named after an error"),
        ("scheme,err1\nLS,1\n", "no row has the scheme"),
        ("scheme,err1\nEC6,tiny\n", "line 2, err1: 'tiny' is not a number"),
        ('scheme,err1\nEC6,"1,234"\n', "line 2, err1: '1,234' is not a number"),
        ("scheme,err1\nMC8(0,0),1\n", "Quote a cell"),
        ("scheme,err1,err1\nEC6,1,2\n", "two columns"),
    ],
)
def test_bad_expected_values_are_refused(shelf, text, complaint):
    with pytest.raises(InputError, match=complaint):
        expecting(text, shelf("wave"))


def test_the_command_prints_and_writes_each_format(cli, shelf):
    report = conslaw.report(shelf("sweep"))
    for style, name, text in [
        ("text", "t.txt", str(report)),
        ("csv", "t.csv", report.to_csv()),
        ("markdown", "t.md", report.to_markdown()),
        ("latex", "tables/t.tex", report.to_latex()),
    ]:
        printed = cli("report", shelf("sweep"), "--format", style, "--out", name).stdout
        assert printed == Path(name).read_text() == text + "\n"
    assert json.loads(cli("report", shelf("sweep"), "--json").stdout) == report.to_json()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("missing.h5", "cannot read missing.h5"),
        ("empty", "holds no result"),
        ("wave.h5 --out wave.h5", "end it in one of"),
        ("wave.h5 --where table=1", "--expected"),
        ("wave.h5 --expected e.csv --where tabel=1", "Did you mean 'table'"),
        ("wave.h5 --expected e.csv --where table=7", "no row has table = 7"),
        ("wave.h5 --expected e.csv --out e.csv", "would replace"),
        ("wave.h5 --json --format csv", "only one"),
    ],
)
def test_bad_arguments_are_refused(cli, copy_of, arguments, complaint):
    copy_of("wave", "wave.h5")
    Path("empty").mkdir()
    Path("e.csv").write_text("table,err1\n1,0.5\n")
    done = cli("report", *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert complaint in done.stderr

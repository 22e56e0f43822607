"""Each message that names a cure, with a config that earns it and the same config cured."""

import re
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.config.sections.sweep import sweep_members
from conslaw.io.config.source import parse_assignments, with_values
from conslaw.pde import loading

X = np.arange(-20, 20, 0.5)
U = np.round(np.exp(-(X**2) / 9), 6)
BASE = """\
pde: bbm
scheme: EC6
grid: {x: [-20, 20], dx: 0.5}
time: {end: 0.2, dt: 0.1}
initial: {u: sech(x/2)}
"""
ENDS = "grid: {x: [-20, 20], dx: 0.5, boundary: %s}"
LEFT = ENDS % "{left: %s, right: {u: 0}}"
NLS = "pde: nls\n"
OWN = "scheme: {derive: []}\npde: {equations: %s}\n"
HEAT = OWN % "u_t = (D*u_x)_x, coefficients: {D: %s}"
POISSON = OWN % "[I*psi_t + psi_xx = V*psi, V_xx = abs(psi)^2]" + "initial: sech(x/2)\n"
SOLITARY = "3*sech((x + t)/2)^2"

#: The lines that replace those of BASE, with «fault|cure» in them, and a part of the message.
CASES = [
    ("initial: {u: «2x|2*x»*sech(x/2)^4}", "write a product with '*'"),
    ("initial: {u: «x(1 - x)|x*(1 - x)»*sech(x/2)^4}", "write a product as x*(...)"),
    ("initial: {u: «sech|sech(x)»^(1/2)}", "as a function, write sech(x)"),
    ("initial: {u: «torch.exp|exp»(-x^2/9)}", "by its name alone"),
    ("initial: {u: 'sech(«0,5|0.5»*x)'}", "Write decimals with a point"),
    ("initial: {u: d*sech(x/(«3d-1|3*d-1»)), d: 1}", "write a product as 3*d"),
    ("initial: {u: «exp(I*x)|re(exp(I*x))»*sech(x/2)}", "take re(...) or abs(...)"),
    ("initial: {u: 'max(«I*sech(x/2)|abs(I*sech(x/2))», 0)'}", "use abs, re or im"),
    ("initial: {«c: 1|name: solitary_wave, c: 1»}", "as in name: solitary_wave"),
    ("initial: {u: «t*sech(x/2), t|a*sech(x/2), a»: 1}", "choose another"),
    ("initial: «soliton|{u: sech(x)^2}»\ngrid: {x: [-20, 20], dx: 0.1}", "{u: sech(x)^2}"),
    ("initial: «[]|solitary_wave»", "give a formula, a named wave or a file"),
    ("initial: {u: «tanh(x/4), periodic: true|'sin(mod(x, 40)*pi/20)'»}", "use mod(x, period)"),
    (NLS + "initial: {u: sech(x/2)«|, v: 0»}", "give u and v, or psi"),
    (NLS + "initial: {psi: sech(x/2)«, v: 0|»}", "give u and v, or psi"),
    ("initial:\n«exact|initial»: two_waves\ngrid: {x: [-99, 99], dx: 0.5}", "move it to the key"),
    ("«exact|initial»: [sech(x/2), sech(x/3)^2]", "a sum goes under 'initial'"),
    ("initial: sech(x)*sin(13*x)\ngrid: {x: [-20, 20], dx: «0.5|0.05»}", "a smaller grid.dx"),
    ("initial: sech(x/2 - 8)\ngrid: {x: [-20, «20|40»], dx: 0.5}", "Widen grid.x"),
    ("initial: sin(x)\ngrid: {x: «[-20, 20]|[0, 8*pi]», points: 80}", "whole number of periods"),
    ("initial: tanh(x/2)\n" + ENDS % "«periodic|{left: {u: -1}, right: {u: 1}}»", "grid.boundary"),
    ("initial: solitary_wave\ngrid: {x: «[-4, 4]|[-20, 20]», dx: 0.5}", "Widen grid.x"),
    (f"initial:\nexact: {SOLITARY}\n" + LEFT % "«{u: t}|exact»", "set grid.boundary: exact"),
    (f"initial: {SOLITARY}\n«|exact: {SOLITARY}»\n" + ENDS % "exact", "add the key 'exact'"),
    (ENDS % "«dirichlet|{left: {u: 0}, right: {u: 0}}»", "Or give values"),
    (ENDS % "«{left: periodic, right: periodic}|periodic»", "write boundary: periodic"),
    (ENDS % "reflecting«, endpoint: false|»", "remove this key"),
    (ENDS % "reflecting«, jumps: true|»", "remove it, or grid.boundary"),
    (ENDS % "exact" + "\ninitial: {name: solitary_wave«, periodic: true|»}", "remove it, or grid"),
    (LEFT % "{u: «1|0»}", "Make them agree"),
    (LEFT % "{u: «[0, 0]|record.csv»}", "or a file"),
    (LEFT % "{u: «u.csv|record.csv»}", "Give a record in time"),
    (LEFT % "{u: «bare.csv|record.csv»}", "a column of coordinates and one of values"),
    (LEFT % "{u: «shuffled.csv|record.csv»}", "Sort the rows by t"),
    (LEFT % "{u: {file: record.csv, column: «level|2»}}", "Or give its number, from 1 to 2"),
    (LEFT % "{u: record.csv}" + "\ntime: {end: «3|2», dt: 0.1}", "time.end to at most 2"),
    ("grid: {x: [-20, 20], «dx: 0.3|dx: 0.300751879699248»}", "dx: 0.300751879699248"),
    ("grid: {x: [-20, 20], dx: «1e-7|0.5»}", "choose a larger dx"),
    ("grid: {x: [-20, 20], points: «2|80»}", "more points"),
    ("scheme: EC-order8\ninitial: 0\ngrid: {x: [-20, 20], points: «9|81»}", "more points"),
    ("grid: {x: [«20, -20|-20, 20»], dx: 0.5}", "the smaller end first"),
    ("grid: {x: [-20, 20], dx: 0.5«, points: 80|»}", "remove the other"),
    ("grid: {x: [-20, 20], «dx:0.5|dx: 0.5»}", "write 'dx: 0.5'"),
    ("grid: {x: [-20, 20], dx: «0,5|0.5»}", "write 0.5"),
    ("grid: {x: [-20, 20], «nx|points»: 80}", "Did you mean 'points'"),
    ("grid: {x: «[1e15, 1e15 + 8]|[0, 8]», dx: 0.5}\ninitial: 1", "shift or rescale x"),
    ("time: {end: 0.2, dt: «0.07|0.0666666666666667»}", "dt: 0.0666666666666667"),
    ("time: {end: 0.2«|, tolerance: 1e-8»}", "dt, steps or tolerance is missing"),
    ("time: {start: 10, end: «5|15», dt: 0.1}", "not its duration"),
    ("time: {end: 0.2, tolerance: «0|1e-8»}", "such as 1e-8"),
    ("time: {end: 0.2, dt: 0.1, method: «gaus|gauss»}", "Did you mean 'gauss'"),
    ("time: {end: 0.2, dt: 0.1, order: «14|12»}", "10 or 12"),
    ("time: {end: 1, tolerance: 1e-8}\noutput: {every: «1e-12|0.01»}", "a longer interval"),
    (
        "time: {end: 1e7, dt: 0.1}\noutput: {every: «0.1|1e5»}\ngrid: {x: [-99, 99], dx: 0.5}",
        "every",
    ),
    ("output: {every: «0.15|0.1»}", "The nearest values are 0.1"),
    ("output: «results/|results/wave.h5»", "such as results/wave.h5"),
    ("output: {probes: [0, «25|20»]}", "Move the probe"),
    ("output: {probes: [0«, 0|»]}", "remove one of them"),
    ("output: {monitors: «maximum(abs(u))|{peak: maximum(abs(u))}»}", "{peak: maximum(abs(u))}"),
    ("output: {monitors: {«a/b|a_b»: maximum(u)}}", "letters, digits and '_'"),
    ("output: {monitors: {a: {formula: maximum(u), stop_above: «0|2», stop_below: 1}}}", "larger"),
    ("output: {monitors: {a: maximum(«w|u»)}}", "line 6: output.monitors.a: "),
    ("solver: {tolerance: «-1|1e-10»}", "such as 1e-10"),
    ("scheme: {«name|family»: EC6}", "under the key 'family'"),
    ("scheme: MC8(«0,05|0.05»)", "Write a decimal point"),
    ("pde: kdv\nscheme: «mine.yaml|{derive: [mass, energy]}»", "scheme: {derive: [LAW, LAW]}"),
    ("reference: «{}|{grid: {dx: 0.01}, time: {dt: 0.001}}»", "say what to change"),
    ("reference: {grid: {dx: «0.2|0.166666666666667»}}", "0.166666666666667"),
    ("reference: {time: {«start: 0.1, |»dt: 0.05}}", "remove it"),
    ("reference: {«pde: bbm, |»time: {dt: 0.05}}", "remove 'pde' from it"),
    ("reference: {time: {dt: «0.1|0.05»}}", "Give a smaller dx and dt"),
    ("reference: {time: {dt: 0.05}}\n«exact: solitary_wave|»", "give only one of them"),
    ("sweep: {time.dt: «0.1|[0.05, 0.025]»}", "as in [0.05, 0.025]"),
    ("sweep: «[0.1]|{time.dt: [0.05, 0.025]}»", "{time.dt: [0.05, 0.025]}"),
    ("initial: {file: coarse.csv«|, interpolate: true»}", "Add interpolate: true"),
    ("initial: coarse.csv\ngrid: {x: [-20, 20], points: «80|40»}", "set grid.points"),
    ("initial: u.csv\ngrid: {x: «[0, 40]|[-20, 20]», dx: 0.5}", "make grid.x"),
    ("initial: {file: «bare.csv|u.csv», interpolate: true}", "add a column headed x"),
    ("initial: {file: u.csv, interpolate: «spline|cubic»}", "linear or cubic"),
    ("initial: {file: u.csv«, sha256: 00|»}", "remove this key"),
    ("initial: {file: three.csv«|, columns: {u: 2}»}", "columns: {u: 2}"),
    ("initial: {file: u.csv, columns: «[u]|{u: u}»}", "columns: {u: u}"),
    ("initial: {file: other.h5«|, columns: {u: height}»}", "with the key 'columns'"),
    ("initial: {file: «u.xlsx|u.csv»}", "save the data as .csv"),
    ("initial: «u.xlsx|u.csv»", "save the data as .csv"),
    ("initial: {file: u.csv, columns: {«|u: u»}}", "choose a column"),
    ("initial: {file: «u.cvs|u.csv»}", "Did you mean"),
    ("initial: {file: «commas.csv|semicolons.csv»}", "separate the columns by ';'"),
    ("initial: {file: «\"data\\u.csv\"|'data\\u.csv'»}", "in single quotes"),
    ('initial: {file: «"data\\tmp.csv"|data/u.csv»}', "Write the path with /"),
    ("initial: {file: «data|data/u.csv»}", "name a file in it"),
    (HEAT % "«{of: x}|2»", "give a formula"),
    (HEAT % "{file: other.h5«|, column: height», offset: 1}", "'column' for a single function"),
    (HEAT % "1/x^2" + "grid: {x: «[-20, 20]|[1, 41]», dx: 0.5}\ninitial: sech(x/2 - 10)", "grid.x"),
    (HEAT % "30 + «x|sin(pi*x/20)»" + "initial: 1", "Make it periodic"),
    (POISSON + ENDS % "«periodic|{left: {V: 0}, right: {V: 0}}»", "a value of V at each end"),
    (
        POISSON + ENDS % "«reflecting|{left: {V: 0}, right: {V: 0}}»",
        "{left: {V: 0}, right: {V: 0}}",
    ),
    (OWN % "[u_t + V_x, V^2 = u]" + "initial: «{u: -1}|{u: 1, V: 1}»", "give V as well"),
    (
        OWN % "[u_t + V_x, V_xx = u]" + ENDS % "exact" + "\ninitial: {u: -sin(x), V: sin(x)}\n"
        "exact: {u: -sin(x + t)«|, V: sin(x + t)»}",
        "add a formula for it to 'exact'",
    ),
    (
        OWN % "u_tt = u_xx - sin(u)" + "initial: {u: 'sech(x/2)*dn(x/9, «t|0.5»)'«|, u_t: 0»}",
        "constant",
    ),
    ("initial: {u: sech(x/2«|)»}", "add its ')'"),
    ("initial: «!custom |»{u: sech(x/2)}", "remove it"),
    ("initial: «{u: sech(x/2), u: 0}|{u: sech(x/2)}»", "remove one of them"),
    ("initial: {u: 'sech(x/2)«|'»}", "Close the quotes"),
]


@pytest.fixture(autouse=True)
def files(scratch_folder):
    def save(name, header, *columns, **options):
        options = {"delimiter": ",", "fmt": "%g", "header": header, "comments": ""} | options
        np.savetxt(name, np.transpose(columns), **options)

    Path("data").mkdir()
    Path("mine.yaml").write_text((loading.folder() / "bbm" / "mc6.yaml").read_text())
    for name in ("u.csv", "data/u.csv"):
        save(name, "x,u", X, U)
    save("bare.csv", "", U)
    save("three.csv", "", X, U, U)
    save("coarse.csv", "x,u", X[::2], U[::2])
    save("record.csv", "t,u", [0, 1, 2], [0, 0, 0])
    save("shuffled.csv", "t,u", [0, 2, 1], [0, 0, 0])
    text = Path("u.csv").read_text()
    Path("commas.csv").write_text(text.replace(".", ","))
    Path("semicolons.csv").write_text(text.replace(",", ";").replace(".", ","))
    with h5py.File("other.h5", "w") as file:
        file.update(x=X, height=U)


def complaint(config):
    """The refusal or the warnings that a config earns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConslawWarning)
        try:
            return " ".join(resolve(config).warnings)
        except InputError as error:
            return str(error)


def edited(lines, side):
    lines = re.sub("«(.*?)[|](.*?)»", rf"\{side}", lines)
    sections = {}
    for line in filter(None, f"{BASE}{lines}".split("\n")):
        sections[line.partition(":")[0]] = line
    return "\n".join(sections.values()) + "\n"


@pytest.mark.parametrize(("lines", "expected"), CASES, ids=range(len(CASES)))
def test_the_cure_works(lines, expected):
    assert expected in complaint(edited(lines, 1))
    assert complaint(edited(lines, 2)) == ""


@pytest.mark.parametrize(
    ("fault", "expected", "cure"),
    [
        ("time.dt", "write KEY=VALUE, as in --set time.dt=0.01", "time.dt=0.01"),
        ("output.every=", "write output.every=null", "output.every=null"),
        ("dt=0.05", "Did you mean 'time.dt'", "time.dt=0.05"),
        ("time..dt=0.05", "write it like time.dt", "time.dt=0.05"),
        ("time.end.at=1", "set it as a whole", "time.end=1"),
        ("initial.c=2", "as in initial.0.c", "initial.0.c=2"),
    ],
)
def test_the_cure_of_an_override_works(fault, expected, cure):
    config = edited("initial: [solitary_wave, sech(x/2)]", 2)
    with pytest.raises(InputError, match=expected):
        with_values(config, parse_assignments([fault]))
    assert complaint(with_values(config, parse_assignments([cure]))) == ""


def test_a_sweep_reaches_one_part_of_the_data():
    config = edited("initial: [solitary_wave, 0*x]\nsweep: {initial.0.c: [1, 2]}", 2)
    assert [resolve(member.config).initial.max() for member in sweep_members(config)] == [3, 6]


def test_a_scheme_whose_laws_assume_a_steady_coefficient_is_refused():
    trap = "pde: {equations: I*psi_t + psi_xx = V*psi, coefficients: {V: %s}}\ninitial: sech(x/2)"
    steady = resolve(edited(trap % "x^2/99" + "\nscheme: {derive: [energy]}", 2))
    moving = edited(trap % "(x - t)^2/99" + "\nscheme: {derive: [energy]}", 2)
    assert "Derive one" in complaint(with_values(moving, {"scheme": steady.member.scheme}))
    assert complaint(moving) == ""

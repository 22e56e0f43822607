"""How long `conslaw derive` takes as a whole process, with nothing cached."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.measuring import CONSLAW, duration, print_table, process, verdict

ANSATZ = "configs/ansatz/ablowitz-ladik.yaml"
#: What is found, the options that find it, and the seconds allowed.
BUILT_IN = [
    ("BBM EC6", "--pde bbm --claws mass,energy --stencil 6", 3),
    ("BBM MC6, MC6b", "--pde bbm --claws mass,momentum --stencil 6", 3),
    ("BBM EC8", "--pde bbm --claws mass,energy --stencil 8", 10),
    ("BBM EC8, EC8b", "--pde bbm --claws mass,energy --stencil 8 --search full", 10),
    ("BBM MC8", "--pde bbm --claws mass,momentum --stencil 8", 10),
    ("BBM EC10", "--pde bbm --claws mass,energy --stencil 10", 10),
    ("NLS EC6", "--pde nls --claws charge,energy --stencil 6", 10),
    ("NLS MC6", "--pde nls --claws charge,momentum --stencil 6", 10),
    ("NLS MC-AL, M/EC-AL", f"--pde nls --claws charge,momentum --ansatz {ANSATZ}", 10),
    *(
        (f"{name}, mass and {law}", f"--pde {name.lower()} --claws mass,{law}", 30)
        for name in ("KdV", "mKdV", "RLW")
        for law in ("energy", "momentum")
    ),
]
_QUINTIC, _MANAKOV = "(u^2 + v^2)^2", "(u^2 + v^2 + p^2 + q^2)"
#: Equations given without their laws: a name, the fields, the equations and the laws to keep.
UNSEEN = [
    ("Kawahara", "u", ["u_t + u*u_x + u_xxx - u_xxxxx"], "mass,energy"),
    ("Quintic KdV", "u", ["u_t + u^4*u_x + u_xxx"], "mass,energy"),
    ("Gardner", "u", ["u_t + 6*u*u_x + 2*u^2*u_x + u_xxx"], "mass,energy"),
    ("Camassa-Holm", "u", ["u_t - u_xxt + 3*u*u_x - 2*u_x*u_xx - u*u_xxx"], "mass,energy"),
    ("Rosenau", "u", ["u_t + u_xxxxt + u_x + u*u_x"], "mass,energy"),
    (
        "Quintic NLS",
        "uv",
        [f"u_t + v_xx + {_QUINTIC}*v", f"-v_t + u_xx + {_QUINTIC}*u"],
        "charge,momentum",
    ),
    (
        "Manakov",
        "uvpq",
        [
            equation
            for a, b in ("uv", "pq")
            for equation in (
                f"{a}_t + {b}_xx + {_MANAKOV}*{b}",
                f"-{b}_t + {a}_xx + {_MANAKOV}*{a}",
            )
        ],
        "charge_1,energy",
    ),
    (
        "Hirota-Satsuma",
        "uv",
        ["u_t - u_xxx/2 - 3*u*u_x + 6*v*v_x", "v_t + v_xxx + 3*u*v_x"],
        "mass,momentum",
    ),
    (
        "Boussinesq system",
        "hu",
        ["h_t + u_x + Dx(h*u) - h_xxt/6", "u_t + h_x + u*u_x - u_xxt/6"],
        "mass_h,mass_u,energy",
    ),
    (
        "Dissipative system",
        "uvw",
        ["u_t + u*u_x + u - v", "v_t - v_xx + v - u", "w_t + Dx(u*w)"],
        "mass_1,mass_w",
    ),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table("Derivation", ["schemes", "time", "target"], _rows(Path(folder)))


def _rows(folder: Path) -> Iterator[list[str]]:
    cases = [(name, options.split(), allowed) for name, options, allowed in BUILT_IN]
    for index, (name, fields, equations, claws) in enumerate(UNSEEN):
        file = folder / f"pde{index}.yaml"
        file.write_text(yaml.safe_dump({"fields": list(fields), "equations": equations}))
        cases.append((f"{name}, {claws}", ["--pde", str(file), "--claws", claws], 30))
    for index, (name, options, allowed) in enumerate(cases):
        empty_cache = {"CONSLAW_CACHE": str(folder / f"cache{index}")}
        seconds = process(*CONSLAW, "derive", *options, environment=empty_cache).seconds
        yield [name, duration(seconds), verdict(f"{allowed} s", seconds <= allowed)]

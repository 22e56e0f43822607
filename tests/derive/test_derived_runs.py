"""Derived schemes run: at their order, with their laws at round-off, on even and odd grids."""

import numpy as np
import pytest

from conslaw import derive, run
from conslaw.derive import driver
from conslaw.derive.choice import scheme_for_run
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde
from conslaw.run import load_experiment, run_in_memory

ROUND_OFF = 1e-14
R = "(u^2 + v^2 + p^2 + q^2)"
#: Fields, equations and laws, at the edges of the class of PDEs.
EDGES = {
    "kawahara": ("u", ["u_t + u*u_x + k*u_xxx - k*u_xxxxx"], "mass,momentum"),
    "quintic-kdv": ("u", ["u_t + u^4*u_x + k*u_xxx"], "mass,energy"),
    "rosenau": ("u", ["u_t + u_xxxxt + u_x + u*u_x"], "mass,energy"),
    "camassa-holm": ("u", ["u_t - u_xxt + 3*u*u_x - 2*u_x*u_xx - u*u_xxx"], "mass,momentum"),
    "quintic-nls": (
        "uv",
        ["u_t + v_xx + (u^2 + v^2)^2*v", "-v_t + u_xx + (u^2 + v^2)^2*u"],
        "charge,energy",
    ),
    "manakov": (
        "uvpq",
        [
            f"u_t + v_xx + {R}*v",
            f"-v_t + u_xx + {R}*u",
            f"p_t + q_xx + {R}*q",
            f"-q_t + p_xx + {R}*p",
        ],
        "charge_1,energy",
    ),
    "hirota-satsuma": (
        "uv",
        ["u_t - k*u_xxx/2 - 3*u*u_x + 6*v*v_x", "v_t + k*v_xxx + 3*u*v_x"],
        "mass,momentum",
    ),
    # The relaxation of u to v dissipates, so this system is not Hamiltonian.
    "relaxation": ("uvw", ["u_t + u*u_x + u - v", "v_t - k*v_xx + v - u", "w_t + Dx(u*w)"], None),
}


def pde_of(name):
    fields, equations, _ = EDGES[name]
    pde = {"name": name, "fields": list(fields), "equations": equations, "constants": {"k": 0.1}}
    if name == "relaxation":
        pde["claws"] = {"total": ["1", "1", "0"], "tracer": ["0", "0", "1"]}
    return pde


def final_fields(scheme, points, steps):
    waves = {f: f"0.2 + 0.1*sin(x + {k})" for k, f in enumerate(scheme.pde.fields)}
    config = {
        "scheme": {"text": scheme.text},
        "grid": {"x": [0, "2*pi"], "points": points},
        "time": {"end": 0.5, "steps": steps},
        "initial": waves,
    }
    outcome = run_in_memory(load_experiment(config))
    assert set(outcome.summary.preserved) == set(scheme.laws)
    assert max(outcome.summary.invariant_errors[law] for law in scheme.laws) < ROUND_OFF
    return outcome.fields


@pytest.mark.parametrize("name", EDGES)
def test_an_equation_at_the_edge_of_the_class(name):
    scheme = derive(pde_of(name), EDGES[name][2] or "total,tracer").families[0]
    assert len(scheme.laws) == 2
    for points, ratio in ((48, 2), (35, 3)):
        runs = [final_fields(scheme, points * ratio**k, 20 * ratio**k) for k in range(3)]
        errors = [np.abs(runs[k] - runs[k + 1][:, ::ratio]).max() for k in range(2)]
        assert np.log(errors[0] / errors[1]) / np.log(ratio) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("claws", ["mass,energy", "mass,momentum"])
def test_derived_files_on_the_problem_of_table_1(claws, tmp_path):
    for file in derive("bbm", claws).write(tmp_path / "derived"):
        errors = []
        for step in (0.1, 0.05, 0.025):
            config = {
                "pde": "bbm",
                "scheme": {"file": str(file)},
                "grid": {"x": [-40, 40], "dx": step, "endpoint": True},
                "time": {"end": 5, "dt": step},
                "initial": {"name": "solitary_wave", "c": 5, "d": 25},
            }
            summary = run(config, output="result.h5", force=True)
            # The paper's errors for these laws are 1e-13 to 1e-11.
            assert max(summary.invariant_errors[law] for law in claws.split(",")) < 5e-12
            errors.append(summary.solution_error)
        assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.2)


def test_a_higher_order_for_an_equation_outside_the_catalogue():
    pde = {"fields": ["u"], "equations": ["u_t + u_x + u^2*u_x - u_xxt"]}
    (scheme,) = derive(pde, "mass,momentum", order=4).families
    assert scheme.points == 10
    runs = [final_fields(scheme, 24 * 2**k, 10) for k in range(3)]
    errors = [np.abs(runs[k] - runs[k + 1][:, ::2]).max() for k in range(2)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("equations", "claws", "points"),
    [
        (["I*E_t + E_xx = n*E", "n_t + w_x", "w_t + (n + |E|^2)_x"], "charge,energy", 10),
        ("u_t + u^4*u_x + u_xxx", "mass,energy", 18),
    ],
    ids=["zakharov", "quintic-kdv"],
)
def test_fourth_order_with_a_nonlinear_characteristic(equations, claws, points):
    derivation = derive({"equations": equations}, claws, order=4)
    assert derivation.families[0].points == points
    assert max(search.unknowns or 0 for search in derivation.searches) < 500


def test_a_run_takes_a_scheme_centred_on_a_node_and_derives_it_once(monkeypatch):
    pde = with_laws(load_pde("kdv"))
    assert derive(pde, "mass,momentum").stencil == 8
    scheme = scheme_for_run(pde, ["mass", "momentum"])
    assert scheme.points == 10
    monkeypatch.delattr(driver, "short_search")
    assert scheme_for_run(pde, ["mass", "momentum"]).text == scheme.text


def test_a_stencil_whose_schemes_fail_on_even_grids_is_passed_over():
    pde = pde_of("camassa-holm")
    assert derive(pde, "mass,momentum").stencil == 10
    assert "even number" in derive(pde, "mass,momentum", stencil=8).families[0].description


def test_an_unstable_family_comes_last_with_a_warning(tmp_path):
    # Averaging u_t over both neighbours turns the sign of short waves, and keeps the energy.
    (tmp_path / "ansatz.yaml").write_text(
        "parameters: [a]\n"
        "define: {w: 'u + a*dx^2*Dm^2 u[-1,0]'}\n"
        "equations: ['Dn w - mu_n v + (2*a^2 - a)*v', 'Dn v - Dm^2 mu_n u[-1,0]']"
    )
    pde = {"fields": ["u", "v"], "equations": ["u_t - v", "v_t - u_xx"]}
    stable, unstable = derive(pde, "energy", ansatz="ansatz.yaml").families
    assert "unstable" not in stable.description
    assert "unstable" in unstable.description
    assert np.abs(final_fields(stable, 64, 100)).max() < 1
    config = {
        "scheme": {"text": unstable.text},
        "grid": {"x": [0, "2*pi"], "points": 66},
        "time": {"end": 1, "steps": 200},
        "initial": {"u": "sin(x)", "v": "0"},
    }
    assert np.abs(run_in_memory(load_experiment(config)).fields).max() > 10


def test_an_energy_given_by_its_variational_derivative():
    claws = {"charge": ["u", "-v"], "energy": ["u_xx + (u^2+v^2)^2*u", "-v_xx - (u^2+v^2)^2*v"]}
    derivation = derive(pde_of("quintic-nls") | {"claws": claws}, "charge,energy")
    assert derivation.stencil == 6
    final_fields(derivation.families[0], 32, 10)

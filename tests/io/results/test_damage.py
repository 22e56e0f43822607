"""A result whose parts contradict each other is refused by all that would use it."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from run.cases import WALLS, differing, write

import conslaw

OUT = Path("out.h5")
RELEASED = Path(__file__).parents[2] / "data/released/results/prescribed.h5"


def rewritten(*names, change):
    def damage(file):
        for name in names:
            values = change(file[name][...])
            del file[name]
            if values is not None:
                file[name] = values

    return damage


DAMAGE = {
    "field short": rewritten("u", change=lambda u: u[:-2]),
    "field long": rewritten("u", change=lambda u: np.vstack([u, u])),
    "field narrow": rewritten("u", change=lambda u: u[:, :-1]),
    "field missing": rewritten("u", change=lambda _: None),
    "field of text": rewritten("u", change=lambda u: u.astype("S8")),
    "times short": rewritten("t", change=lambda t: t[:-1]),
    "times out of order": rewritten("t", change=lambda t: t[::-1]),
    "times empty": rewritten("t", "u", "local_residual", change=lambda rows: rows[:0]),
    "all frames short": rewritten("t", "u", "local_residual", change=lambda rows: rows[:-1]),
    "steps short": rewritten("invariant_error", change=lambda rows: rows[:-3]),
    "all steps short": rewritten(
        "step_time", "invariant", "invariant_error", "wall_flux", change=lambda rows: rows[:-3]
    ),
    "flux missing": rewritten("wall_flux", change=lambda _: None),
    "summary cut": lambda file: file.attrs.update(summary=file.attrs["summary"][:40]),
}


@pytest.mark.parametrize("released", [False, True], ids=["new", "released"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_is_refused_and_the_cure_works(cli, damage, released):
    if released:
        shutil.copy(RELEASED, OUT)
    else:
        conslaw.run(WALLS, output=OUT)
    whole = conslaw.read_result(OUT)
    with h5py.File(OUT, "r+") as file:
        damage(file)
    damaged = OUT.read_bytes()
    with pytest.raises(conslaw.InputError, match=r"out\.h5 is damaged"):
        conslaw.read_result(OUT)
    for command in (
        ["plot", OUT],
        ["report", OUT],
        ["run", OUT, "--resume", "--set", "time.end=2"],
    ):
        refused = cli(*command)
        assert (refused.exit_code, "is damaged" in refused.stderr) == (2, True), command
    assert OUT.read_bytes() == damaged
    assert "'conslaw run out.h5 --force'" in refused.stderr
    assert cli("run", OUT, "--force").exit_code == 0
    assert conslaw.read_result(OUT).fields["u"] == pytest.approx(whole.fields["u"], abs=1e-12)


def test_the_state_of_another_step_is_not_resumed(cli):
    conslaw.run(write(WALLS, end=0.5), output="shorter.h5")
    conslaw.run(WALLS, output=OUT)
    with h5py.File(OUT, "r+") as file, h5py.File("shorter.h5") as shorter:
        file["restart"][...] = shorter["restart"]
    shutil.copy(OUT, "before.h5")
    refused = cli("run", OUT, "--resume", "--set", "time.end=2")
    assert (refused.exit_code, "damaged" in refused.stderr) == (2, True)
    assert not differing(OUT, "before.h5")


def test_a_run_is_never_resumed_into_other_times(cli):
    conslaw.run(WALLS, output=OUT)
    with h5py.File(OUT, "r+") as file:
        for name in ("t", "step_time"):
            file[name][...] *= 0.5
    refused = cli("run", OUT, "--resume", "--set", "time.end=2")
    assert (refused.exit_code, "steps end at t = 0.5" in refused.stderr) == (2, True)

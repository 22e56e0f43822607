"""The journal gives back exactly what its last checkpoint covered, or nothing."""

from pathlib import Path

import numpy as np
import pytest

from conslaw.errors import ConslawWarning
from conslaw.integrate.simulation import Checkpoint
from conslaw.io.results.format import Origin
from conslaw.io.results.journal import Journal

FOLDER = Path("out.h5.journal")
ORIGIN = Origin({"time": {"end": 1}}, "name: mine", 10, 1)


def times(journal):
    return [t for rows in journal for t in rows.get("t", [])]


def add_and_save(journal, *values):
    journal.append({"t": np.array(values, dtype=float)})
    journal.save(ORIGIN, Checkpoint(values[-1], 0.5, {"u": np.eye(2), "step": np.array(3.0)}))


def test_what_follows_the_last_checkpoint_is_dropped():
    add_and_save(Journal(FOLDER), 0, 1, 2)
    with (FOLDER / "rows").open("ab") as rows:
        rows.write(b"half a record")
    journal = Journal(FOLDER)
    origin, checkpoint = journal.recover()
    assert (origin, checkpoint.step, times(journal)) == (ORIGIN, 2, [0, 1, 2])
    np.testing.assert_equal(checkpoint.state, {"u": np.eye(2), "step": 3})
    add_and_save(journal, 3)
    journal = Journal(FOLDER)
    assert journal.recover()
    assert (times(journal), journal.counts) == ([0, 1, 2, 3], {"t": 4})


@pytest.mark.parametrize("name", ["rows", "checkpoint"])
def test_any_damage_is_noticed(name):
    add_and_save(Journal(FOLDER), 0, 1, 2)
    good = (FOLDER / name).read_bytes()
    for at in range(0, len(good), 3):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]):
            (FOLDER / name).write_bytes(bad)
            with pytest.warns(ConslawWarning, match="damaged"):
                assert Journal(FOLDER).recover() is None


def test_discarding_leaves_other_peoples_files():
    journal = Journal(FOLDER)
    add_and_save(journal, 0)
    (FOLDER / "notes.txt").touch()
    journal.discard()
    assert [path.name for path in FOLDER.iterdir()] == ["notes.txt"]

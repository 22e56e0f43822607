"""Getting a run onto disk: into its journal as it goes, and into HDF5 when it stops."""

import itertools
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from conslaw.errors import ComputationError, located
from conslaw.integrate.evolution import Evolution
from conslaw.io.results import reader
from conslaw.io.results.content import Origin, Rows, RunSummary
from conslaw.io.results.journal import Journal
from conslaw.io.results.location import Slot
from conslaw.io.results.resuming import Admission, Earlier
from conslaw.io.results.writer import Contents, write_result


class Recording:
    """Starts `evolution`, or takes it up where the admitted earlier run stopped."""

    def __init__(
        self, evolution: Evolution, origin: Origin, slot: Slot, admission: Admission
    ) -> None:
        self._evolution = evolution
        self._origin = origin
        self._slot = slot
        self._admission = admission
        self._journal = Journal(slot.journal)
        if admission.earlier:
            self._take_up(admission.earlier)
        else:
            self._journal.append(evolution.begin())

    def add(self, rows: Rows) -> None:
        self._journal.append(rows)
        if self._journal.due and self._evolution.status == "interrupted":
            self._journal.save(self._origin, self._evolution.checkpoint())

    def publish(self) -> RunSummary:
        """Write the result, and only then remove what it supersedes."""
        evolution = self._evolution
        path = self._slot.output if evolution.status == "complete" else self._admission.fallback
        # The journal never holds this frame: a run that goes on from here would not have it.
        closing = evolution.frame()
        counts = self._journal.counts + Counter(closing.keys())
        if not evolution.measured:
            del counts["solution_error"]
        contents = Contents(
            origin=self._origin,
            summary=evolution.summary(path),
            fields=evolution.experiment.member.scheme.pde.fields,
            x=evolution.experiment.grid.x,
            rows=itertools.chain(self._journal, [closing]),
            counts=counts,
            state=evolution.checkpoint().state,
            reference=evolution.yardstick.truth(evolution.stepper.step),
        )
        write_result(path, contents)
        self._journal.discard()
        self._admission.tidy(path)
        return contents.summary

    def _take_up(self, earlier: Earlier) -> None:
        if earlier.recovered:
            self._journal, checkpoint = earlier.recovered
        else:
            checkpoint = reader.read_checkpoint(earlier.path)
            for rows in reader.read_rows(earlier.path):
                self._journal.append(rows)
        with located(f"cannot resume {earlier.path}"):
            self._evolution.resume(checkpoint, self._journal)


@contextmanager
def writing_to(output: Path) -> Iterator[None]:
    """Word a failure of the disk for the user."""
    try:
        yield
    except OSError as error:
        raise ComputationError(
            f"cannot write {output}: {error.strerror or error}. No earlier result was changed. "
            "Mend that, then run the same command with --resume."
        ) from None

"""How much memory and disk a run needs, so that one which cannot fit is refused at once."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from conslaw import limits
from conslaw.errors import InputError

#: The arrays over the grid that stepping holds for each field: at least, and for each Gauss stage.
_ARRAYS, _ARRAYS_PER_STAGE = 16, 10


@dataclass(frozen=True)
class RunSize:
    """The counts that decide the size of a run."""

    nodes: int
    fields: int
    time_order: int
    frames: int
    #: The rows of the step histories, and the numbers in each.
    rows: int
    row_width: int

    @property
    def working_bytes(self) -> int:
        """About the least memory that stepping takes."""
        return 8 * self.nodes * self.fields * (_ARRAYS + _ARRAYS_PER_STAGE * self.time_order // 2)

    @property
    def frame_bytes(self) -> int:
        return 8 * self.frames * self.nodes * self.fields

    @property
    def result_bytes(self) -> int:
        """Before any compression."""
        return self.frame_bytes + 8 * self.rows * self.row_width

    def check_limits(self) -> None:
        """Refuse a run whose result is past the limit, or whose steps cannot fit in memory."""
        if self.working_bytes > (memory := _memory()):
            raise InputError(
                f"{self.nodes:,} nodes need at least {_gigabytes(self.working_bytes)} of memory, "
                f"and this machine has {_gigabytes(memory)}. Choose fewer points, or a lower "
                "time.order.",
                key="grid",
            )
        if self.result_bytes > limits.OUTPUT_BYTES:
            raise self._refusal(f"past the limit of {limits.OUTPUT_BYTES // 10**9} GB")

    def check_room(self, folder: Path | None) -> None:
        """Refuse a result that cannot fit in `folder`, or with None in memory."""
        if folder is None:
            if self.working_bytes + self.result_bytes > (memory := _memory()):
                raise self._refusal(f"and this machine has {_gigabytes(memory)} of memory")
        elif self.result_bytes > (free := shutil.disk_usage(folder).free):
            raise self._refusal(f"and {folder} has {_gigabytes(free)} free")

    def _refusal(self, obstacle: str) -> InputError:
        cure = (
            "a longer output.every"
            if 2 * self.frame_bytes > self.result_bytes
            else "fewer steps, or output.history_every"
        )
        return InputError(
            f"{self.frames:,} frames and {self.rows:,} steps would take "
            f"{_gigabytes(self.result_bytes)}, {obstacle}. Choose {cure}.",
            key="output",
        )


def _memory() -> float:
    """The bytes that this machine, or the container on it, has; infinite if that is unknown."""
    sizes = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes)


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2g} GB"

"""A run's result as a Python object."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.integrate.monitors.profile import Profile, ProfileKind
from conslaw.integrate.summary import ByLaw, RunSummary
from conslaw.io.results.format import Heading

if TYPE_CHECKING:
    import xarray


class Result:
    """All that a run computed. `solve` and `read_result` return one.

    Its arrays have the names and the meaning of the datasets in a result's file. It is accepted
    wherever the path of a result is.

    Attributes
    ----------
    summary : RunSummary
        How the run went, with its warnings.
    config : mapping
        The config with its defaults filled in.
    scheme : str
        The text of the scheme's file.
    x, t, step_time : ndarray
        The nodes, the times of the frames, and the time of every step.
    y, z : ndarray or None
        The nodes along the other axes, if the grid has them.
    fields : mapping of str to ndarray
        The frames of each real field, of shape (t, x), (t, y, x) or (t, z, y, x). With several
        axes, `read_result` leaves more than 64 MB of them in the file until they are indexed.
    invariant, invariant_error : mapping of str to ndarray
        By law, of shape (step_time,).
    source : mapping of str to ndarray
        By law, what damping or forcing added to the invariant in the step that ends at each
        `step_time`. Empty if no law has a source.
    wall_flux : mapping of str to ndarray
        By law, of shape (step_time, 2): at the left boundary, then the right. Empty on a periodic
        grid.
    local_residual : mapping of str to ndarray
        By law, of shape (t,).
    solution_error : ndarray or None
        Of shape (t,), and NaN at a frame for which there is nothing to compare with.
    estimated_error : ndarray or None
        Of shape (t,): what a second run makes of that error, and NaN from where it failed.
    reference : Profile or None
        The true solution at the last frame: its `kind`, its `nodes` by axis and along `x`, and
        its `values`, with a first axis for the fields.
    probe_x : ndarray
        The x of each of the config's `output.probes`.
    probe_places : ndarray
        All their coordinates, of shape (probe_x, axes).
    probes : mapping of str to ndarray
        By field, of shape (step_time, probe_x). Empty without probes.
    monitors : mapping of str to ndarray
        Each of the config's `output.monitors`, of shape (step_time,).
    datasets : mapping of str to ndarray
        Every dataset, as it is in the file.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> result = conslaw.solve(config)
    >>> result
    <Result of EC6: 10 steps on 160 points, complete>
    >>> result.fields["u"].shape
    (11, 160)
    >>> bool(abs(result.invariant_error["energy"]).max() < 1e-13)
    True
    """

    def __init__(self, heading: Heading, datasets: Mapping[str, Any]) -> None:
        self.heading = heading
        self.datasets = datasets

    @property
    def summary(self) -> RunSummary:
        return self.heading.summary

    @property
    def config(self) -> Mapping[str, Any]:
        return self.heading.origin.config

    @property
    def scheme(self) -> str:
        return self.heading.origin.scheme

    @property
    def field_names(self) -> tuple[str, ...]:
        return self.heading.field_names

    @property
    def reference_kind(self) -> ProfileKind | None:
        return self.heading.reference_kind

    @property
    def x(self) -> Array:
        return self._array("x")

    @property
    def y(self) -> Array | None:
        return self.nodes.get("y")

    @property
    def z(self) -> Array | None:
        return self.nodes.get("z")

    @cached_property
    def nodes(self) -> Mapping[str, Array]:
        """The nodes along each axis of the grid, in the order x, y, z."""
        axes = self.heading.layout[self.field_names[0]][:0:-1]
        return {name: self._array(name) for name in axes}

    @property
    def t(self) -> Array:
        return self._array("t")

    @property
    def step_time(self) -> Array:
        return self._array("step_time")

    @cached_property
    def fields(self) -> Mapping[str, Array]:
        return {name: self._array(name) for name in self.field_names}

    @cached_property
    def invariant(self) -> Mapping[str, Array]:
        return self._by_law("invariant")

    @cached_property
    def invariant_error(self) -> Mapping[str, Array]:
        return self._by_law("invariant_error")

    @cached_property
    def source(self) -> Mapping[str, Array]:
        return self._by_law("source")

    @cached_property
    def wall_flux(self) -> Mapping[str, Array]:
        return self._by_law("wall_flux")

    @cached_property
    def local_residual(self) -> Mapping[str, Array]:
        return self._by_law("local_residual")

    @property
    def solution_error(self) -> Array | None:
        return self._array("solution_error") if self._has("solution_error") else None

    @property
    def estimated_error(self) -> Array | None:
        return self._array("estimated_error") if self._has("estimated_error") else None

    @cached_property
    def reference(self) -> Profile | None:
        if not self.reference_kind:
            return None
        places = {name: self._array(f"reference_{name}") for name in self.nodes}
        values = np.array([self._array(f"reference_{name}") for name in self.field_names])
        return Profile(self.reference_kind, places, values)

    @property
    def probe_x(self) -> Array:
        return self._array("probe_x") if self._has("probe_x") else np.zeros(0)

    @property
    def probe_places(self) -> Array:
        if not self._has("probe_x"):
            return np.zeros((0, len(self.nodes)))
        return np.transpose([self._array(f"probe_{name}") for name in self.nodes])

    @cached_property
    def probes(self) -> Mapping[str, Array]:
        if not self._has("probe_x"):
            return {}
        return {name: self._array(f"probe_{name}") for name in self.field_names}

    @cached_property
    def monitors(self) -> Mapping[str, Array]:
        if not self._has("monitor_name"):
            return {}
        return dict(zip(self.datasets["monitor_name"], self._array("monitor").T, strict=True))

    def to_xarray(self) -> "xarray.Dataset":
        """The result with named dimensions, as `xarray.open_dataset` gives its file.

        Returns
        -------
        xarray.Dataset
            It shares its arrays with this result.

        Examples
        --------
        >>> import conslaw
        >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
        >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
        >>> float(conslaw.solve(config).to_xarray().u.sel(t=0, x=0))
        1.0
        """
        try:
            import xarray
        except ImportError:
            raise InputError(
                "to_xarray needs xarray, which is an optional extra: pip install 'conslaw[xarray]'."
            ) from None
        attributes, variables = self.heading.dataset_attributes(), {}
        for name in self.datasets:
            values = np.asarray(self.datasets[name])
            if values.dtype == object:
                values = values.astype(str)
            variables[name] = self.heading.layout[name], values, attributes.get(name)
        return xarray.Dataset(variables, attrs=self.heading.attributes())

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> RunSummary:
        """Write the HDF5 file that `run` would have, from which the run repeats and resumes.

        Parameters
        ----------
        path : str or path
            The file. An earlier result of the same experiment there is replaced.
        force : bool
            Whether to replace any other file.

        Returns
        -------
        RunSummary
            The summary, with `path` as its output.

        Examples
        --------
        >>> import conslaw, tempfile
        >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
        >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     conslaw.read_result(conslaw.solve(config).save(f"{folder}/bump.h5"))
        <Result of EC6: 10 steps on 160 points, complete>
        """
        from conslaw.io.results.writer import save_result

        output = save_result(self.heading, self.datasets, Path(path), force)
        return replace(self.summary, output=output)

    def __repr__(self) -> str:
        return f"<Result of {self.summary.headline}>"

    def _repr_markdown_(self) -> str:
        return self.summary._repr_markdown_()

    def _has(self, name: str) -> bool:
        """A field may have the name of a dataset that its run does not have."""
        return name in self.datasets and name not in self.field_names

    def _array(self, name: str) -> Array:
        dataset = self.datasets[name]
        return cast(Array, dataset) if isinstance(dataset, LazyArray) else np.asarray(dataset)

    def _by_law(self, name: str) -> Mapping[str, Array]:
        if not self._has(name):
            return {}
        columns = zip(self.datasets["law"], self._array(name).swapaxes(0, 1), strict=True)
        return ByLaw(columns, self.summary.aliases)


class LazyArray(NDArrayOperatorsMixin):
    """Stands for the array in an HDF5 dataset. Indexing reads that part, and any other use all."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.shape, self.ndim, self.dtype = dataset.shape, dataset.ndim, dataset.dtype
        self.size, self.nbytes = dataset.size, dataset.nbytes

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> Any:
        try:
            return self._dataset[index]
        except (TypeError, ValueError):  # HDF5 takes no reversed slices or unsorted lists.
            return np.asarray(self)[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self._dataset[...], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(value) if isinstance(value, LazyArray) else value for value in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return f"<array of shape {self.shape}, read when it is indexed>"

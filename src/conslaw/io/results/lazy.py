"""Frames that stay in their file until they are asked for."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from conslaw.arrays import Array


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

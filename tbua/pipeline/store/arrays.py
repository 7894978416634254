"""Arrays in a compressed `.npz` file."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tbua.results.files import atomic_path

DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def save_arrays(path: Path, **arrays: ArrayLike) -> None:
    """Write an `.npz` file at the fastest compression: a higher level finds little more in computed numbers."""
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asarray(array), allow_pickle=False)


def byte_planes(values: np.ndarray) -> np.ndarray:
    """Return the floats' bytes as [byte of a float, ...]. Side by side, the signs and exponents compress."""
    return np.ascontiguousarray(np.moveaxis(np.ascontiguousarray(values, "<f8")[..., None].view(np.uint8), -1, 0))


def from_byte_planes(planes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(planes, 0, -1)).view("<f8")[..., 0]

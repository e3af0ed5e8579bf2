"""Writing a results file."""

import io
import os
import sys

import h5py
import numpy as np

from continuation._version import __version__
from continuation.diagram.results import Diagram
from continuation.output import replacing
from continuation.store.layout import FORMAT, VERSION, to_columns

_LIBRARIES = ("numpy", "numba", "h5py")


def write(path: str | os.PathLike[str], diagram: Diagram) -> None:
    # The file is built in memory: HDF5 itself does not recover from a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs["format"] = FORMAT
        file.attrs["format_version"] = VERSION
        file.attrs["version"] = __version__
        used = [f"{name} {sys.modules[name].__version__}" for name in _LIBRARIES if name in sys.modules]
        file.attrs["libraries"] = ", ".join([f"python {sys.version.split()[0]}", *used])
        for name, column in to_columns([diagram]).items():
            if column.dtype == object:
                # Fixed-width text can have a checksum, which variable-width text cannot.
                encoded = np.char.encode(column.astype(str), "utf-8") if column.size else column.astype("S1")
                column = encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize))
            file.create_dataset(name, data=column, fletcher32=column.size > 0)
    with replacing(path) as draft:
        draft.write_bytes(image.getbuffer())

"""NumPy's and MATLAB's files as named arrays. Nothing is unpickled."""

import io
from typing import Any

import numpy as np
from scipy import sparse

from boundcheck.problems.data.libraries import from_extra, reading, require_size

Arrays = dict[str, Any]  # None stands for a variable that is not an array of numbers or text


def read_npy(content: bytes, file: object) -> Arrays:
    with reading("a .npy file", file):
        return {"": np.load(io.BytesIO(content), allow_pickle=False)}


def read_npz(content: bytes, file: object) -> Arrays:
    arrays: Arrays = {}
    with reading("a .npz file", file), np.load(io.BytesIO(content), allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive.files):
            return {"": _checked(sparse.load_npz(io.BytesIO(content)))}
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                arrays[name] = None
    return arrays


def read_mat(content: bytes, file: object) -> Arrays:
    if content.startswith(b"MATLAB 7.3"):
        return _read_hdf5_mat(content, file)
    from scipy.io import loadmat

    with reading("a MATLAB file", file):
        variables = loadmat(io.BytesIO(content))
        return dict(each for name, value in variables.items() if name[:2] != "__" for each in _unpacked(name, value))


def _unpacked(name: str, value: Any) -> list[tuple[str, Any]]:
    """The fields of a struct become variables, and a cell array of strings becomes text."""
    if sparse.issparse(value):
        return [(name, _checked(value))]
    if value.dtype.names and value.size == 1 and type(value) is np.ndarray:
        return [each for key in value.dtype.names for each in _unpacked(f"{name}.{key}", value[key].item())]
    if value.dtype == object and all(np.size(cell) == 1 and cell.dtype.kind == "U" for cell in value.flat):
        return [(name, np.array([cell.item() for cell in value.flat]).reshape(value.shape))]
    return [(name, None if value.dtype.hasobject else value)]


def _read_hdf5_mat(content: bytes, file: object) -> Arrays:
    kind, arrays = "a MATLAB 7.3 file", dict[str, Any]()
    h5py = from_extra("h5py", "matlab", kind, file)

    def whole(dataset: Any) -> np.ndarray:
        require_size(dataset.size, file)
        return np.asarray(dataset)

    def visit(path: str, node: Any) -> None:
        name = path.replace("/", ".")
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            parts = whole(node["data"]), whole(node["ir"]).astype(np.int64), whole(node["jc"]).astype(np.int64)
            arrays[name] = _checked(sparse.csc_array(parts, shape=shape))
        elif isinstance(node, h5py.Dataset) and name[0] != "#" and "MATLAB_sparse" not in node.parent.attrs:
            is_numeric = node.dtype.kind in "biuf" and node.attrs.get("MATLAB_class") != b"char"
            is_plain = is_numeric and not {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs)
            arrays[name] = whole(node).T if is_plain else None  # MATLAB stores by columns

    with reading(kind, file), h5py.File(io.BytesIO(content), "r") as root:
        root.visititems(visit)
    return arrays


def _checked(matrix: Any) -> Any:
    """scipy's compiled code trusts the indices."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise ValueError("a sparse array is not a matrix of real numbers")
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix

"""Files that the usual libraries write are read back as the same numbers."""

import gzip
import io
import pickle
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from boundcheck import InputError
from boundcheck.problems.data import load_model

X, Y = np.array([[1.5, 0, -2], [0, 0.25, 3], [4, -1.75, 0], [1e-7, 2, 1]]), np.array([1, -1, 1, -1])
XY, WORDS = np.column_stack([X, Y]), np.where(Y > 0, "yes", "no")
FRAME = pd.DataFrame(X, columns=list("abc")).assign(y=Y)
HEAD = "% made up\n@RELATION a b\n@attribute 'a a' real\n@attribute\tb\tinteger\n@attribute c numeric\n"
ARFF = HEAD + "@attribute y {no,yes}\n\n@data\n1.5,0,-2,yes\n0,.25,3,no\n4, -1.75, 0, 'yes'\n1e-7,2,1,no\n"
SPARSE_ARFF = ARFF[: ARFF.index("1.5")] + "{0 1.5,2 -2,3 yes}\n{1 .25,2 3}\n{0 4,1 -1.75,3 yes}\n{0 1e-7,1 2,2 1}\n"


def version_7_3(stream, is_sparse):
    with h5py.File(stream, "w", userblock_size=512) as root:
        root["y"] = Y[None, :]
        if is_sparse:
            group, columns = root.create_group("X"), sparse.csc_array(X)
            group.attrs["MATLAB_sparse"] = len(X)
            group.update(data=columns.data, ir=columns.indices, jc=columns.indptr)
        else:
            root["X"] = X.T
    stream.seek(0)
    stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def workbook(stream):
    with pd.ExcelWriter(stream, engine="openpyxl") as book:
        pd.DataFrame(["About these data"]).to_excel(book, sheet_name="notes", index=False, header=False)
        FRAME.to_excel(book, sheet_name="rows", index=False, startrow=2, startcol=1)
        book.sheets["rows"]["B1"] = "Measurements"


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data.csv", FRAME.to_csv(index=False))


WRITERS = {
    "npy": lambda to: np.save(to, XY),
    "npy records": lambda to: np.save(to, FRAME.to_records(index=False)),
    "npz": lambda to: np.savez(to, y=Y, X=X, feature_names=np.array(list("abc"), dtype=object)),
    "npz unnamed": lambda to: np.savez_compressed(to, X, WORDS),
    "npz columns": lambda to: np.savez(to, y=Y, a=X[:, 0], c=X[:, 1], d=X[:, 2]),
    "npz sparse": lambda to: sparse.save_npz(to, sparse.coo_array(XY)),
    "mat": lambda to: savemat(to, {"A": X, "b": Y, "about": "made up", "n": 4}),
    "mat by columns": lambda to: savemat(to, {"X": X.T, "Y": Y[:, None]}),
    "mat sparse": lambda to: savemat(to, {"fea": sparse.csc_array(X), "gnd": Y}, do_compression=True),
    "mat struct": lambda to: savemat(to, {"set": {"X": X, "y": WORDS.astype(object)}}),
    "mat 4": lambda to: savemat(to, {"data": XY}, format="4"),
    "mat 7.3": lambda to: version_7_3(to, False),
    "mat 7.3 sparse": lambda to: version_7_3(to, True),
    "arff": lambda to: to.write(ARFF.encode()),
    "arff gz": lambda to: to.write(gzip.compress(ARFF.replace("\n", "\r\n").encode("utf-8-sig"))),
    "arff sparse": lambda to: to.write(SPARSE_ARFF.encode()),
    "parquet": lambda to: FRAME.assign(y=pd.Categorical(WORDS)).set_axis([7, 2, 9, 1]).to_parquet(to),
    "parquet lists": lambda to: pd.DataFrame({"x": list(X), "y": Y > 0}).to_parquet(to),
    "xlsx": lambda to: FRAME.to_excel(to),
    "xlsx with notes": workbook,
    "zip": zipped,
}


@pytest.fixture
def read(write):
    def read(writer, change=bytes, **options):
        writer(stream := io.BytesIO())
        data = load_model(write("data.mat", change(stream.getvalue())), loss="logistic", **options).data
        return sparse.csr_array(data.rows).toarray().tolist(), data.labels.tolist()

    return read


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_data(read, form):
    assert read(WRITERS[form]) == (X.tolist(), Y.tolist())
    assert np.shape(read(WRITERS[form], drop=2)[0]) == (4, 2)


@pytest.mark.parametrize("form", [form for form in WRITERS if "arff" not in form])
def test_a_file_that_is_cut_short_is_bad_input(read, form):
    with pytest.raises(InputError, match=r"^data\.mat: "):
        read(WRITERS[form], lambda content: content[: 3 * len(content) // 4 + 1])


def test_variables_are_chosen_by_name(read):
    def halves(to):
        np.savez(to, X_train=X, y_train=Y, X_test=-X, y_test=-Y)

    with pytest.raises(InputError, match=r"--target.*`X_train` \(4 × 3\)"):
        read(halves)
    assert read(halves, target="y_test", drop="X_train") == ((-X).tolist(), (-Y).tolist())


@pytest.mark.parametrize(
    ("writer", "message"),
    [
        (lambda to: np.save(to, np.where(XY == 3, np.nan, XY)), " row 2, column 3: .*missing"),
        (lambda to: np.save(to, XY + 1j), " .*not real numbers"),
        (lambda to: np.save(to, np.ones((2, 2, 2))), " has no matrix .*2 × 2 × 2"),
        (lambda to: np.save(to, XY.astype(object)), " .*cannot be read"),
        (lambda to: np.savez(to, X=X, y=Y.astype(object)), " the labels `y` are not a vector"),
        (lambda to: np.savez(to, X=X, y=np.eye(4)), " the labels `y` are not a vector"),
        (lambda to: np.savez(to, X=X, y=Y[:2]), " .*a row for each entry of `y`"),
        (lambda to: sparse.save_npz(to, sparse.csr_array(np.where(XY == 3, np.inf, XY))), " row 2: .*in column 3"),
        (lambda to: pickle.dump(XY, to), " is a pickle"),
        (lambda to: to.write(ARFF.replace(".25", "?").encode()), "10:2: .*missing.*`b`"),
        (lambda to: to.write(ARFF.replace("'yes'", "maybe").encode()), "11: .*maybe"),
        (lambda to: FRAME.replace(3, np.nan).to_parquet(to), " row 2, column 3: .*missing.*`c`"),
        (lambda to: FRAME.replace(3, np.nan).to_excel(to, index=False, startcol=2), "3:5: a value is missing"),
    ],
    ids=range(13),
)
def test_a_fault_is_named_by_its_place(read, writer, message):
    with pytest.raises(InputError, match=f"^data.mat:{message}"):
        read(writer)


def test_a_missing_library_is_named_with_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"boundcheck\[parquet\]"):
        read(lambda to: to.write(b"PAR1\0"))

import io
import os
import signal
import struct
import sys

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from sgbench import InputError
from sgbench_problems.limits import in_child_process

X = np.array([[1.0, 0], [0, 2], [3, 4]])
Y = np.array([[1.0], [-1], [1]])


def put(group, name, value):
    """As MATLAB lays out a variable in HDF5."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, inner in value.items():
            put(node, field, inner)
    elif sparse.issparse(value):
        node, kind = group.create_group(name), "double"
        node.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    elif isinstance(value, list):
        cells = [put(group.file.require_group("#refs#"), str(at), cell).ref for at, cell in enumerate(value)]
        node, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    elif value is None:
        node, kind = group.create_dataset(name, data=np.ones((1, 3), "u4")), "string"
        node.attrs["MATLAB_object_decode"] = 3
    else:
        node, kind = group.create_dataset(name, data=value.T, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def version_73(**variables):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + buffer.getvalue()[128:]


def version_5(**variables):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "variables",
    [{"X": X, "y": Y}, {"A": sparse.csc_array(X), "b": Y.T}, {"data": {"X": X.T, "y": Y}, "note": "text"}],
)
def test_version_73_is_read_like_the_others(read, variables):
    found = read(version_73(**variables))
    assert (found.features, found.labels) == (X.tolist(), Y.ravel().tolist())


def test_version_73_may_have_words_for_labels_but_no_objects(read, refusal):
    assert read(version_73(X=X, kind=["ab", "ü", "ab"])).labels == ["ab", "ü", "ab"]
    assert "strings with cellstr" in refusal(version_73(X=X, y=None))


def test_without_h5py_the_extra_is_named(refusal, monkeypatch):
    content = version_73(X=X, y=Y)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install 'sgbench[hdf5]'" in refusal(content)


def test_a_crash_of_the_reader_is_a_refusal(refusal, monkeypatch, capfd):
    monkeypatch.setattr(scipy.io, "loadmat", lambda _: os.kill(os.getpid(), signal.SIGSEGV))
    assert "damaged or cut short (its reader crashed" in refusal(version_5(X=X, y=Y))
    assert capfd.readouterr() == ("", "")


def test_a_reader_that_never_ends_is_stopped():
    with pytest.raises(ChildProcessError, match="did not come to an end"):
        in_child_process(lambda: any(iter(bool, True)), seconds=0.05)


def test_a_corrupt_shape_is_not_blamed_on_memory(refusal):
    content = version_5(X=X, y=Y).replace(struct.pack("<2i", 3, 2), struct.pack("<2i", 2**30, 2**20))
    assert "is damaged" in refusal(content)


def test_corrupt_indices_are_refused_in_labels_too(refusal):
    content = version_5(X=X, y=sparse.csc_array(Y))
    assert "damaged" in refusal(content.replace(struct.pack("<3i", 0, 1, 2), struct.pack("<3i", 0, 1, 2**30)))


def test_a_corrupt_tag_anywhere_ends_in_the_data_or_in_a_message(read):
    content, outcomes = version_5(A=sparse.csc_array(X), b=Y), set()
    for at in range(128, len(content), 8):
        try:
            outcomes.add(np.shape(read(content[:at] + b"\xf7" + content[at + 1 :]).features))
        except InputError as error:
            outcomes.add("damaged" if "damaged" in str(error) else (3, 2))
    assert outcomes == {"damaged", (3, 2)}

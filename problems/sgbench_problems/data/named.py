"""The data sets that users ask for by name: where their files are published, and how they are checked.

A file is looked for in $SGBENCH_DATA and then in the user's cache. Otherwise it is downloaded into the cache,
from $SGBENCH_MIRROR if that is set, and never if $SGBENCH_OFFLINE is.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset
from sgbench_problems.data.readers.options import ReadOptions
from sgbench_problems.matrices import dense

_CINA = (
    "https://raw.githubusercontent.com/INFORMSJoC/2021.0248/1390f5b4bd7386c2354d0e424ab39655c2909403"
    "/NP_classification/datasets/CINA",
)
_LIBSVM = ("https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary",)
_MNIST = (
    "https://ossci-datasets.s3.amazonaws.com/mnist",
    "https://storage.googleapis.com/cvdf-datasets/mnist",
)


@dataclass(frozen=True)
class RemoteFile:
    """A published file. `sites` are the addresses of the folders that have it."""

    name: str
    sites: tuple[str, ...]
    digest: str | None = None
    """`algorithm:hex` of the file as it is published."""

    def local(self) -> Path | None:
        """A copy in $SGBENCH_DATA or in the cache, if there is one. It may have been unpacked."""
        names = self.name, self.name.removesuffix(".gz").removesuffix(".bz2")
        folders = filter(None, (_data_folder(), _cache_folder()))
        return next(
            (folder / name for folder in folders for name in names if (folder / name).is_file()), None
        )

    def check_digest(self, path: Path) -> None:
        if self.digest is None or path.name != self.name:
            return
        algorithm, _, expected = self.digest.partition(":")
        with path.open("rb") as file:
            found = hashlib.file_digest(
                file, lambda: hashlib.new(algorithm, usedforsecurity=False)
            ).hexdigest()
        if found != expected:
            raise InputError(f"{path} is not the published file: its {algorithm} is {found}, not {expected}")

    def fetch(self, check: Callable[[Path], object], ending: bytes) -> Path:
        published = [f"{site}/{self.name}" for site in self.sites]
        remedy = f"Get {published[0]} and put it in {_data_folder() or _cache_folder()}"
        if _is_offline():
            raise InputError(f"{self.name} is not at hand, and SGBENCH_OFFLINE forbids a download. {remedy}")

        from sgbench_problems.data import download

        mirror = os.environ.get("SGBENCH_MIRROR")
        target = _cache_folder() / self.name
        addresses = [f"{mirror.rstrip('/')}/{self.name}"] if mirror else published
        try:
            download.download(addresses, target, check, ending)
        except OSError as error:
            raise InputError(f"{self.name} could not be downloaded ({error}). {remedy}") from None
        return target


@dataclass(frozen=True)
class NamedSet:
    """A data set whose files are known, so that they can be found, downloaded and checked."""

    title: str
    shape: tuple[int, int]
    remotes: tuple[RemoteFile, ...]
    """The features, then the labels if they are kept apart. A file without a digest is a whole data set."""
    content_digest: str | None = None
    """SHA-256 of the dense matrix [labels, features] in float64, for a set whose copies differ in bytes."""

    def availability(self) -> str:
        paths = [remote.local() for remote in self.remotes]
        if not all(paths):
            return "absent (offline)" if _is_offline() else "to download"
        in_data_folder = all(path and path.parent == _data_folder() for path in paths)
        return "in $SGBENCH_DATA" if in_data_folder else "in the cache"

    def files(self) -> list[Path]:
        return [remote.local() or self._fetch(remote) for remote in self.remotes]

    def _fetch(self, remote: RemoteFile) -> Path:
        # Plain text that is cut within its last line still has the right shape.
        shows_a_cut = remote.digest or self.content_digest or remote.name.endswith((".gz", ".bz2"))
        check = remote.check_digest if remote.digest else self._read_checked
        return remote.fetch(check, ending=b"" if shows_a_cut else b"\n")

    def read(self) -> Dataset:
        paths = self.files()
        try:
            for remote, path in zip(self.remotes, paths, strict=True):
                remote.check_digest(path)
            dataset = self._read_checked(*paths)
        except InputError as error:
            raise InputError(f"{error}. Replace the file, or delete it to have it downloaded") from None
        notes = {"files": ", ".join(map(str, paths)), **dataset.notes}
        # The files are the known ones, so nothing about them is a guess.
        return replace(dataset, source_type=self.title, notes=notes, guesses=(), doubts=())

    def _read_checked(self, features: Path, labels: Path | None = None) -> Dataset:
        from sgbench_problems.data.readers import assembly

        dataset = assembly.read(features, labels, ReadOptions())
        found = dataset.features
        if found.shape != self.shape:
            shapes = [f"{rows} × {columns}" for rows, columns in (found.shape, self.shape)]
            raise InputError(f"{features} has the shape {shapes[0]}, but {self.title} has {shapes[1]}")
        if self.content_digest is not None:
            table = np.column_stack([dataset.labels, dense(found)])
            digest = hashlib.sha256(table.astype("<f8").tobytes()) if table.dtype.kind == "f" else None
            if digest is None or digest.hexdigest() != self.content_digest:
                raise InputError(f"{features} has the shape of {self.title}, but other numbers")
        return dataset


def _is_offline() -> bool:
    return bool(os.environ.get("SGBENCH_OFFLINE"))


def _data_folder() -> Path | None:
    folder = os.environ.get("SGBENCH_DATA")
    return Path(folder).expanduser().absolute() if folder else None


def _cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("sgbench", appauthor=False)


def _libsvm(title: str, shape: tuple[int, int], file: str) -> NamedSet:
    return NamedSet(title, shape, (RemoteFile(file, _LIBSVM),))


CINA0 = NamedSet(
    "CINA0",
    (16033, 132),
    (
        RemoteFile(
            "CINA_train_scale.mat",
            _CINA,
            "sha256:6c3b61b1b82276bd8de5a2c0c333f8c3055579abf6ce0ea4cb848a5b06da6069",
        ),
        RemoteFile(
            "CINA_labels.mat",
            _CINA,
            "sha256:c31cf8cc9f35d082a6a779d6433be280c601378e12237ca2051af9d8569b9a2d",
        ),
    ),
)
MUSHROOMS = NamedSet(
    "Mushrooms",
    (8124, 112),
    (RemoteFile("mushrooms", _LIBSVM),),
    content_digest="62ce64453ab622f9309d7cf50461b3eedd936f4b3a2469b9531fc2f5d673520d",
)
MNIST = NamedSet(
    "MNIST",
    (60000, 784),
    (
        RemoteFile("train-images-idx3-ubyte.gz", _MNIST, "md5:f68b3c2dcbeaaa9fbdd348bbdeb94873"),
        RemoteFile("train-labels-idx1-ubyte.gz", _MNIST, "md5:d53e105ee54ea40749a09fcbcd1e9432"),
    ),
)
MNIST_TEST = NamedSet(
    "MNIST test images",
    (10000, 784),
    (
        RemoteFile("t10k-images-idx3-ubyte.gz", _MNIST, "md5:9fb629c4189551a2d022fa330f9573f3"),
        RemoteFile("t10k-labels-idx1-ubyte.gz", _MNIST, "md5:ec29112dd5afa0611ce80d1b7f02629c"),
    ),
)
A9A = _libsvm("a9a", (32561, 123), "a9a")
W8A = _libsvm("w8a", (49749, 300), "w8a")
IJCNN1 = _libsvm("ijcnn1", (49990, 22), "ijcnn1.bz2")
PHISHING = _libsvm("phishing", (11055, 68), "phishing")
COVTYPE = _libsvm("covtype.binary.scale", (581012, 54), "covtype.libsvm.binary.scale.bz2")
GISETTE = _libsvm("gisette_scale", (6000, 5000), "gisette_scale.bz2")
RCV1 = _libsvm("rcv1_train.binary", (20242, 47236), "rcv1_train.binary.bz2")
REAL_SIM = _libsvm("real-sim", (72309, 20958), "real-sim.bz2")

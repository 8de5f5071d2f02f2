"""The problem on each named data set, with the defaults that suit it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

from sgbench import InputError
from sgbench_problems.data import named
from sgbench_problems.data.dataset import Dataset
from sgbench_problems.data.named import NamedSet
from sgbench_problems.data.scaling import Scale
from sgbench_problems.factories.data_problem import DataProblem


class NamedProblem(DataProblem):
    """A linear model on a published data set, whose files are downloaded if they are not on this machine."""

    data_set: ClassVar[NamedSet]

    def availability(self) -> str:
        return self.data_set.availability()

    def files(self) -> list[Path]:
        return self.data_set.files()

    def read(self) -> Dataset:
        return self.data_set.read()


@dataclass(frozen=True, kw_only=True)
class Cina0(NamedProblem):
    """CINA0, 16033 × 132, with unit-norm rows.

    A linear model on the files `CINA_train_scale.mat` and `CINA_labels.mat`, which are checked by SHA-256. It
    takes the parameters that every data problem takes: see `data`. SG's paper (arXiv 1812.06822) names no
    scaling, so `scale=rows` is sgbench's choice.

    Source: the Causality Workbench, as published at github.com/INFORMSJoC/2021.0248 (CC BY 4.0).
    """

    data_set = named.CINA0
    scale: Scale = "rows"


@dataclass(frozen=True, kw_only=True)
class Mushrooms(NamedProblem):
    """Mushrooms, 5000 rows of 8124 × 112, with unit-norm rows.

    A linear model on the file `mushrooms`, whose numbers are checked by SHA-256. It takes the parameters that
    every data problem takes: see `data`. SG's paper (arXiv 1812.06822) does not say how it prepared the set,
    so `rows=5000` and `scale=rows` are sgbench's choices. `rows=none` gives all the rows.

    Source: UCI (J. Schlimmer), as prepared by LIBSVM Data (C.-J. Lin) and published at
    www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary.
    """

    data_set = named.MUSHROOMS
    scale: Scale = "rows"
    rows: int | None = 5000


@dataclass(frozen=True, kw_only=True)
class Mnist(NamedProblem):
    """MNIST, 60000 × 784, even against odd digits, with unit-norm rows.

    A linear model on the files `train-images-idx3-ubyte.gz` and `train-labels-idx1-ubyte.gz`, which are
    checked by MD5. sgbench has not been tested on these two files. It takes the parameters that every data
    problem takes: see `data`. `test=published` makes MNIST's 10,000 test images the test set. SG's paper
    (arXiv 1812.06822) does not say how it prepared the set, so the defaults of `positive` and `scale` are
    sgbench's choices.

    Source: Y. LeCun, C. Cortes and C. Burges, as published at ossci-datasets.s3.amazonaws.com/mnist and
    storage.googleapis.com/cvdf-datasets/mnist.
    """

    data_set = named.MNIST
    scale: Scale = "rows"
    positive: tuple[str, ...] = ("0", "2", "4", "6", "8")
    test: Literal["published"] | float | Path | object | None = None

    def files(self) -> list[Path]:
        return [*super().files(), *(named.MNIST_TEST.files() if self._has_published_test else ())]

    def _with_test(self, dataset: Dataset) -> Dataset:
        if not self._has_published_test:
            return super()._with_test(dataset)
        if self.data_set is named.MNIST_TEST:
            raise InputError("it is the published test set itself: use mnist[test=published], or a share")
        return replace(dataset, test=named.MNIST_TEST.read())

    @property
    def _has_published_test(self) -> bool:
        return isinstance(self.test, str) and self.test == "published"


class MnistTest(Mnist):
    """MNIST's test images, 10000 × 784, even against odd digits, with unit-norm rows.

    A linear model on the files `t10k-images-idx3-ubyte.gz` and `t10k-labels-idx1-ubyte.gz`, which are checked
    by MD5. It takes the parameters that every data problem takes: see `data`.

    Source: Y. LeCun, C. Cortes and C. Burges, as published at ossci-datasets.s3.amazonaws.com/mnist and
    storage.googleapis.com/cvdf-datasets/mnist.
    """

    data_set = named.MNIST_TEST


_LIBSVM_DOC = """LIBSVM Data's {title}, {rows} × {features}.

A linear model on the file `{file}`, as it is published.
It takes the parameters that every data problem takes: see `data`.

Source: LIBSVM Data (C.-J. Lin), www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary, which credits the
set's original authors. The file is checked by its shape alone, and sgbench has not been tested on it.
"""


def _as_published(name: str, data_set: NamedSet) -> type[NamedProblem]:
    """For a set of LIBSVM Data with no defaults of its own. Pickle finds the class under `name`."""
    rows, features = data_set.shape
    doc = _LIBSVM_DOC.format(
        title=data_set.title, rows=rows, features=features, file=data_set.remotes[0].name
    )
    return type(name, (NamedProblem,), {"__module__": __name__, "__doc__": doc, "data_set": data_set})


A9a = _as_published("A9a", named.A9A)
W8a = _as_published("W8a", named.W8A)
Ijcnn1 = _as_published("Ijcnn1", named.IJCNN1)
Phishing = _as_published("Phishing", named.PHISHING)
Covtype = _as_published("Covtype", named.COVTYPE)
Gisette = _as_published("Gisette", named.GISETTE)
Rcv1 = _as_published("Rcv1", named.RCV1)
RealSim = _as_published("RealSim", named.REAL_SIM)

SETS: dict[str, type[NamedProblem]] = {
    "cina0": Cina0,
    "mushrooms": Mushrooms,
    "mnist": Mnist,
    "mnist_test": MnistTest,
    "a9a": A9a,
    "w8a": W8a,
    "ijcnn1": Ijcnn1,
    "phishing": Phishing,
    "covtype": Covtype,
    "gisette": Gisette,
    "rcv1": Rcv1,
    "real-sim": RealSim,
}

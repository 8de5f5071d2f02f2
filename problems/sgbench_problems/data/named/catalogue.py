"""The named data sets. docs/reference/data-sets.md says which of them were tested."""

from sgbench_problems.data.named.named_set import NamedSet, Remote

_CINA = (
    "https://raw.githubusercontent.com/INFORMSJoC/2021.0248/1390f5b4bd7386c2354d0e424ab39655c2909403"
    "/NP_classification/datasets/CINA",
)
_LIBSVM = ("https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary",)
_MNIST = (
    "https://ossci-datasets.s3.amazonaws.com/mnist",
    "https://storage.googleapis.com/cvdf-datasets/mnist",
)


def _libsvm(title: str, shape: tuple[int, int], file: str) -> NamedSet:
    return NamedSet(title, shape, (Remote(file, _LIBSVM),))


CINA0 = NamedSet(
    "CINA0",
    (16033, 132),
    (
        Remote(
            "CINA_train_scale.mat",
            _CINA,
            "sha256:6c3b61b1b82276bd8de5a2c0c333f8c3055579abf6ce0ea4cb848a5b06da6069",
        ),
        Remote(
            "CINA_labels.mat",
            _CINA,
            "sha256:c31cf8cc9f35d082a6a779d6433be280c601378e12237ca2051af9d8569b9a2d",
        ),
    ),
)
MUSHROOMS = NamedSet(
    "Mushrooms",
    (8124, 112),
    (Remote("mushrooms", _LIBSVM),),
    content_digest="62ce64453ab622f9309d7cf50461b3eedd936f4b3a2469b9531fc2f5d673520d",
)
MNIST = NamedSet(
    "MNIST",
    (60000, 784),
    (
        Remote("train-images-idx3-ubyte.gz", _MNIST, "md5:f68b3c2dcbeaaa9fbdd348bbdeb94873"),
        Remote("train-labels-idx1-ubyte.gz", _MNIST, "md5:d53e105ee54ea40749a09fcbcd1e9432"),
    ),
)
MNIST_TEST = NamedSet(
    "MNIST test images",
    (10000, 784),
    (
        Remote("t10k-images-idx3-ubyte.gz", _MNIST, "md5:9fb629c4189551a2d022fa330f9573f3"),
        Remote("t10k-labels-idx1-ubyte.gz", _MNIST, "md5:ec29112dd5afa0611ce80d1b7f02629c"),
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

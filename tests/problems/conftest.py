import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import sgbench_problems
from sgbench import InputError


@dataclass
class Reading:
    features: list
    labels: list
    notes: dict
    source_type: str


class AsHanded(sgbench_problems.sgbench_losses()["logistic"]):
    def __str__(self):
        return "logistic"


@pytest.fixture(scope="session")
def source():
    """Builds a registered problem as the host does, with the logistic loss unless another is given."""

    def build(name, *arguments, **parameters):
        parameters.setdefault("loss", AsHanded())
        return sgbench_problems.sgbench_problems()[name](*arguments, **parameters)

    return build


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Writes text, bytes, or what a function writes to a binary file. The default name tells no format."""
    root, numbers = tmp_path_factory.mktemp("files"), itertools.count()

    def save(content, name="file"):
        path = root / str(next(numbers)) / name
        path.parent.mkdir()
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def read(source, saved):
    """What is understood of a file's content, of a path, or of data in memory."""

    def read(given, **parameters):
        given = saved(given) if isinstance(given, str | bytes) or callable(given) else given
        dataset = source("data", given, **parameters).read()
        features = dataset.features
        dense = features if isinstance(features, np.ndarray) else features.toarray()
        return Reading(dense.tolist(), dataset.labels.tolist(), dict(dataset.notes), dataset.source_type)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message that `read` refuses with."""

    def refusal(given, **parameters):
        with pytest.raises(InputError) as caught:
            read(given, **parameters)
        return str(caught.value)

    return refusal

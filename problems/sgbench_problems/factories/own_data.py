"""The problem that a path, an array or a DataFrame stands for."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset
from sgbench_problems.data.labels import classes
from sgbench_problems.data.readers.options import FixableError, ReadOptions
from sgbench_problems.data.wording import UnquotedText, counted, python_call, shell_expression, together
from sgbench_problems.factories.data_problem import DataProblem


@dataclass(frozen=True, kw_only=True)
class OwnData(ReadOptions, DataProblem):
    """A linear model on your own data: `-p FILE` stands for `data[source=FILE]`.

        f(x) = (1/N) Σ loss(a_jᵀx, b_j) + λ‖x‖²,  over N training rows with features a_j and labels b_j

    `source` is a LIBSVM, CSV, TSV, ARFF, KEEL, xlsx, Parquet, NumPy, MATLAB or IDX file. In Python it may
    also be a DataFrame, an array or a pair (X, y). `sgbench data FILE` shows how a file was understood.

    Every data problem takes the parameters of the model and of the rows, be it a file, a named set or
    `synthetic`.

    The model: `loss` is the loss of a row's score. `l2` is λ, by default 1/N. `regulariser` adds a term or a
    constraint, as in `l1[strength=0.01]`. `intercept=true` adds a last feature of ones, and `intercept=free`
    also keeps every penalty off its coefficient. `positive` lists the classes that count as +1. `weights` is
    a column or a variable of row weights, or `balanced`. `optimum` is the optimal value, if you know it.

    The rows: `rows` draws that many before the split. `validation` is the share that is held out for
    validation. `test` is a share or a file for the test set, and `test_labels` a file of its labels.
    `split_seed` is the seed of the draw and of the split. `scale` says how the features are scaled.

    The other parameters say how to read your file. `label` is the column or variable of the labels, and
    `labels` a file that holds them. `features` is the variable of the features. `drop` leaves out columns,
    `categorical` one-hot encodes columns whatever they hold, and `numeric` reads columns as numbers without
    their unit. `missing` says what becomes of missing values, and `unlabelled` of rows without a label.
    `not_missing` lists words, such as NA, that are real values. `header` is the number of the header's line,
    or 0 for none. `decimal` is the decimal mark, `encoding` the code page of a text file, and `sheet` a
    workbook's sheet.
    """

    source: Path | object = field(kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_ranges()
        if isinstance(self.source, tuple) and (len(self.source) != 2 or self.labels is not None):
            raise ValueError("a tuple of data must be a pair (X, y), with no labels= beside it")

    def files(self) -> list[Path]:
        sources = *self._features_and_labels(), *self._test_sources()
        return [given for given in sources if isinstance(given, Path)]

    def read(self) -> Dataset:
        """Read the data, or raise one error that lists all the causes.

        After an error that options can fix, it reads again with those options. So it finds the later errors
        too, and the expression that it proposes in the end is known to work.
        """
        from sgbench_problems.data.readers import assembly

        features, labels = self._features_and_labels()
        trial, causes = self, list[str]()
        while True:
            try:
                dataset = assembly.read(features, labels, trial, self.real_targets)
                break
            except FixableError as first:
                before = trial
                for fixable in (first, *first.others):
                    causes.append(str(fixable))
                    trial = _with_remedy(trial, fixable)
            except InputError as error:
                causes, before = [*causes, str(error)], trial
            if trial is before:
                advice = "" if trial is self else _advice("Once the last is mended, try", trial)
                raise InputError(together(causes, features) + advice)
        if not causes:
            return dataset
        cause, remedy = _of_classes(dataset, trial)
        lead = "Once the last is mended, try" if cause and not remedy else "If its choices are right, try"
        advice = _cost(dataset) + _advice(lead, trial, **remedy)
        raise InputError(together([*causes, *cause], features) + advice)

    def _features_and_labels(self) -> list[object]:
        pair = self.source if isinstance(self.source, tuple) else (self.source, self.labels)
        return [Path(given) if isinstance(given, str) else given for given in pair]


def _with_remedy(problem: OwnData, fixable: FixableError) -> OwnData:
    """The problem with the options that fix the error. The same object if it has them already."""
    for name, value in fixable.remedy.items():
        now = getattr(problem, name)
        new = tuple(dict.fromkeys([*now, *value])) if isinstance(value, tuple) else value
        problem = problem if new == now else replace(problem, **{name: new})  # type: ignore[arg-type]
    return problem


def _of_classes(dataset: Dataset, problem: OwnData) -> tuple[list[str], dict[str, object]]:
    """Why the loss could not use these labels, if it could not, and the parameters that would fix that."""
    found = classes(dataset.labels)
    if problem.real_targets and found.numeric:
        return [], {}
    if len(found.values) == 1:
        return [f"a binary loss needs two classes, but there is {found}"], {}
    if len(found.values) == 2 or problem.positive:
        return [], {}
    cause = f"a binary loss needs two classes, but there are {found}"
    most_classes = min(30, max(10, len(dataset.labels) / 3))
    if found.numeric and (len(found.values) > most_classes or np.mod(found.values, 1).any()):
        return [f"{cause}. Say loss=least_squares if they are real targets"], {"loss": "least_squares"}
    return [f"{cause}. Name those that count as +1 with positive="], {"positive": (found.commonest,)}


def _cost(dataset: Dataset) -> str:
    """What the advice leaves of the data."""
    size, width = dataset.features.shape
    facts = [f"The expression below gives {counted(size, 'row')} and {counted(width, 'feature')}"]
    if "missing" in dataset.notes:
        facts.append(f", with {dataset.notes['missing']}")
    if "dropped" in dataset.notes:
        facts.append(f". It leaves out {dataset.notes['dropped']}")
    return f"\n{''.join(facts)}."


def _advice(lead: str, problem: OwnData, **more: object) -> str:
    """`lead`, and the expression for the problem with its parameters that are not at their defaults."""
    arguments: dict[str, object] = {}
    for parameter in fields(problem):
        value = getattr(problem, parameter.name)
        differs = type(value) is not type(parameter.default) or value != parameter.default
        if parameter.name in ("loss", "regulariser"):
            # The host hands over a part that prints as it was typed.
            value, differs = UnquotedText(value), differs and str(value) != "logistic"
        if differs and parameter.name != "source":
            arguments[parameter.name] = value
    if isinstance(problem.source, Path | str) and isinstance(problem.labels, Path | str | None):
        return f"\n{lead}:\n  {shell_expression(Path(problem.source), arguments | more)}"
    return f"\n{lead}:\n  {python_call(arguments | more)}"

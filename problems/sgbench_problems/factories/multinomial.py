"""The problem that puts the softmax model on the rows of a data problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from sgbench import InputError, Problem, ProblemSource, part
from sgbench_problems.data.splitting import Portion
from sgbench_problems.factories.data_problem import DataProblem
from sgbench_problems.limits import check_memory
from sgbench_problems.losses import Logistic
from sgbench_problems.multinomial import Softmax


@dataclass(frozen=True)
class Multinomial:
    """Multinomial logistic regression on any data problem or file, as in `multinomial[data=mnist]`.

        f_j(W) = log Σ_c exp(a_jᵀw_c) − a_jᵀw_{b_j} + λ‖W‖²

    Row j has the features a_j and the class b_j. The matrix W has a column w_c for each class, and x holds W
    row by row.

    `data` gives the rows, as in `multinomial[data=my.csv[label=class]]`. Its parameters apply, such as `l2`,
    `regulariser`, `scale`, `weights` and `test`. Each label is a class, so `positive` has no effect. The
    default, `synthetic`, has two classes.
    """

    data: ProblemSource = part("synthetic")

    def __post_init__(self) -> None:
        if not hasattr(self.data, "split"):
            raise ValueError("data must be a data set or a file, with features and labels")
        z, b = np.array([-2.0, 0.5]), np.ones(2)
        if not np.array_equal(cast(DataProblem, self.data).loss.value(z, b), Logistic().value(z, b)):
            raise ValueError("it has its own loss, and takes no other")

    def files(self) -> Sequence[Path]:
        return self.data.files()

    def load(self) -> Problem:
        from sgbench_problems.linear.intercept import except_intercepts

        data = cast(DataProblem, self.data)
        split = data.split(*getattr(data, "extras", ()))
        classes, (size, width) = split.classes, split.training.features.shape
        if len(classes.values) < 2:
            raise InputError(f"multinomial needs two classes or more, but there is {classes}")
        if classes.numeric and np.mod(classes.values, 1).any():
            raise InputError(
                f"multinomial needs classes, but the labels are real numbers; there are {classes}"
            )
        check_memory(24 * len(classes.values) * (size + width), "multinomial")

        count, columns, is_free = len(classes.values), split.columns, data.intercept == "free"

        def without_penalties(portion: Portion) -> Softmax:
            return Softmax(portion.features, classes.numbers_of(portion.labels), count, 0.0)

        def model(portion: Portion) -> Softmax:
            return replace(
                without_penalties(portion),
                l2=data.l2_for(split),
                regulariser=except_intercepts(data.regulariser, count if is_free else 0),
                weights=data.weights_for(split, portion, classes.numbers_of),
                free_intercept=is_free,
            )

        return replace(
            model(split.training),
            validation=model(split.validation) if split.validation else None,
            held_out_test=without_penalties(split.test) if split.test else None,
            optimum=data.optimum,
            description=f"{data.description_of(split)}; multinomial, {count} classes",
            remarks=split.remarks,
            coordinates=None if columns is None else np.add.outer(columns * count, np.arange(count)).ravel(),
            full_dimension=None if columns is None else split.width * count,
        )

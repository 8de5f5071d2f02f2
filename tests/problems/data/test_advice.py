"""The expression that ends a refusal is what a careful person would choose, and its cost is told."""

import shlex

import numpy as np
import pandas as pd
import pytest

import sgbench
from sgbench._cli.main import main
from sgbench_problems.losses import LeastSquares

RANDOM = np.random.default_rng(8)
X = RANDOM.normal(size=(24, 2)).round(2)
Y = np.arange(24) % 2
FRAME = pd.DataFrame(X, columns=["p", "q"])
REGIONS = np.where(Y, "NA", "EU")
BITS = RANDOM.integers(2, size=(24, 4))
SERIES = pd.DataFrame(BITS, columns=["R1", "R2", "R3", "R4"])
PAY = RANDOM.normal(50, 9, 24).round(2)


def csv(table, **options):
    return table.to_csv(index=False, **options)


def arff(table):
    def kind(values):
        return "numeric" if values.dtype.kind == "f" else "{" + ",".join(map(str, values.unique())) + "}"

    attributes = "".join(f"@attribute {name} {kind(values)}\n" for name, values in table.items())
    return f"@relation r\n{attributes}@data\n{csv(table, header=False)}"


@pytest.fixture
def pasted(saved, capsys):
    """What `sgbench data` refuses a file with, and what it says of the expression that it offers."""

    def pasted(content, parameters=""):
        assert main(["data", f"{saved(content)}{parameters}"]) == 2
        refusal = capsys.readouterr().err
        assert main(["data", *shlex.split(refusal.splitlines()[-1])]) == 0
        return refusal, " ".join(capsys.readouterr().out.split())

    return pasted


@pytest.mark.parametrize(
    "content",
    [
        csv(FRAME.assign(label=REGIONS)),
        csv(FRAME.assign(region=REGIONS)),
        csv(FRAME.assign(region=np.roll(REGIONS, 1)), header=False),
        "".join(f"{region} 1:{p}\n" for region, p in zip(REGIONS, X[:, 0], strict=True)),
        lambda file: np.savez(file, X=X, y=REGIONS),
    ],
    ids=["named", "last", "no header", "LIBSVM", "npz"],
)
def test_a_class_named_na_keeps_its_rows(pasted, content):
    assert "2 classes: EU (12 rows), NA (12 rows)" in pasted(content)[1]


@pytest.mark.parametrize(
    ("classes", "remedy"),
    [
        (["alt", "null"], "not_missing=null"),
        (["EU", "US", "NA"], "not_missing=NA"),
        (["yes", "no", "NA"], "unlabelled=drop"),
        (["EU", "US", "?"], "unlabelled=drop"),
        (["0", "1", "NA"], "unlabelled=drop"),
    ],
)
def test_a_mark_is_proposed_as_a_class_only_where_it_is_like_one(pasted, saved, classes, remedy):
    labels = saved("\n".join(np.resize(classes, 24)))
    assert remedy in pasted(csv(FRAME), f"[labels={labels}]")[0].splitlines()[-1]


def test_categorical_takes_marks_as_spelled_unless_missing_deals_with_them(read, understood):
    labelled = csv(FRAME.assign(label=REGIONS))
    for missing in ("refuse", "mean"):
        assert read(labelled, categorical=("label",), missing=missing).labels == REGIONS.tolist()
    table = csv(pd.DataFrame({"region": np.resize(["EU", "NA", "US"], 24), "label": Y}))
    assert read(table, categorical=("region",)).features[:3] == np.eye(3).tolist()
    dropped = understood(table, categorical=("region",), missing="drop")
    assert (len(dropped.labels), ["not_missing=NA" in doubt for doubt in dropped.doubts]) == (16, [True])


def test_not_missing_leaves_other_marks_and_the_gaps_among_numbers(read, source):
    table = "p,label\n1,NA\nNA,EU\n3,?\n4,EU\n"
    found = read(table, not_missing=("NA",), missing="drop")
    assert (found.features, found.labels) == ([[1], [4]], ["NA", "EU"])
    with pytest.raises(ValueError, match="words that mark a missing value"):
        source("data", FRAME, not_missing=("EU",))


GAPPY = FRAME.assign(q=np.where(np.arange(24) % 4, np.nan, X[:, 1]), label=[*Y[:23], np.nan])


@pytest.mark.parametrize(
    "content",
    [
        csv(GAPPY),
        arff(GAPPY).replace(",\n", ",?\n").replace(",,", ",?,"),
        "".join(f"{row.label} 1:{row.p} 2:{row.q}\n" for row in GAPPY.itertuples()),
        lambda file: np.savez(file, X=GAPPY[["p", "q"]], y=GAPPY["label"]),
    ],
    ids=["CSV", "ARFF", "LIBSVM", "npz"],
)
def test_a_row_without_a_label_costs_that_row_alone(pasted, content):
    refusal, facts = pasted(content)
    assert "23 rows and 2 features, with 1 row without a label left out, 17 missing cells filled" in refusal
    assert "rows 23 features 2" in facts


def test_the_mean_is_of_the_rows_that_have_a_label(source, saved):
    path = saved("p,label\n1,a\n?,b\n3,b\n100,\n")
    rows = source("data", path, missing="mean", unlabelled="drop", validation=0).split().training
    assert (rows.features.tolist(), rows.labels.tolist()) == ([[1], [2], [3]], ["a", "b", "b"])


def test_a_refusal_counts_the_rows_that_dropping_would_cost(refusal):
    assert "missing=drop to leave out 18 of the 24 rows" in refusal(csv(GAPPY))


def test_advice_names_the_columns_that_it_leaves_out(refusal):
    assert "It leaves out column 'q'." in refusal(csv(FRAME.assign(q=[*X[1:, 1], "4S"], label=Y)))


def test_a_spreadsheets_error_costs_a_cell_and_not_its_column(pasted):
    refusal, _ = pasted(csv(FRAME.assign(q=[*X[1:, 1], "#DIV/0!"], label=Y)))
    assert "24 rows and 2 features, with 1 missing cell filled in" in refusal


def test_advice_that_leaves_one_class_says_so(refusal):
    assert "there is 1 class: a (2 rows)" in refusal("p,label\n1,a\n2,\n3,a\n")


def test_the_commonest_class_is_proposed_against_the_rest(refusal):
    assert refusal("p,label\n1,bad\n?,good\n3,good\n4,unsure\n").endswith("positive=good]'")


def test_whole_numbers_that_seldom_repeat_are_proposed_as_real_targets(refusal):
    assert refusal(csv(FRAME.assign(pulse=np.arange(24) + 50))).endswith("[label=pulse,loss=least_squares]'")


def test_a_constant_column_is_never_proposed_as_the_label(refusal):
    assert "label=-1" not in refusal(np.column_stack([X, np.zeros(24)]))


REGRESSION = "[loss=least_squares]"


@pytest.mark.parametrize(
    ("content", "parameters", "label"),
    [
        (csv(FRAME.assign(union=Y, wage=PAY)), REGRESSION, "wage"),
        (csv(pd.DataFrame({"wage": PAY, "x1": X[:, 0], "x2": X[:, 1], "x3": -PAY})), REGRESSION, "wage"),
        (csv(FRAME.assign(wage=PAY, worker_id=np.arange(24) * 7, union=Y)[["wage", "worker_id", "union"]]),
         REGRESSION, "wage"),
        (csv(FRAME.assign(target_pay=PAY, age=PAY[::-1])), REGRESSION, "target_pay"),
        (lambda file: np.savez(file, X=X, union=Y, wage=PAY), REGRESSION, "wage"),
        (csv(pd.DataFrame({"verdict": Y}).join(SERIES)), "", "verdict"),
        (csv(pd.DataFrame({"ill": Y, "smoker": BITS[:, 0]}).join(FRAME)), "", "ill"),
        (csv(FRAME.assign(sex=Y, charges=PAY)), "", "charges"),
        (csv(FRAME.assign(pixel=Y, r=PAY, digit=np.arange(24) % 4), header=False), "", "5"),
        (lambda file: np.save(file, np.column_stack([Y, X])), "", "1"),
        (lambda file: np.savez(file, x_test=X[:4], y_test=Y[:4], x_train=X, y_train=Y), "", "y_train"),
    ],
)  # fmt: skip
def test_the_proposed_label_is_the_likeliest(pasted, content, parameters, label):
    expression = pasted(content, parameters)[0].splitlines()[-1]
    assert f"label={label}," in expression.replace("]", ",")


VOTES = pd.DataFrame(np.where(BITS, "y", "n"), columns=["tax", "aid", "arms", "oil"])


@pytest.mark.parametrize(
    ("content", "taken", "other"),
    [
        (arff(pd.DataFrame({"verdict": Y}).join(SERIES)), "R4", "verdict"),
        (arff(pd.DataFrame({"party": np.where(Y, "left", "right")}).join(VOTES)), "oil", "party"),
        (arff(pd.DataFrame({"class_label": Y}).join(FRAME).assign(wet=BITS[:, 0])), "wet", "class_label"),
        (csv(FRAME.assign(region=REGIONS, sex=BITS[:, 0])), "sex", "region"),
    ],
)
def test_a_label_that_is_taken_by_its_place_warns_of_a_likelier_one(understood, content, taken, other):
    found = understood(content, missing="category")
    assert f"label: column '{taken}'" in found.guesses
    assert [f"say label={other}," in doubt for doubt in found.doubts] == [True]
    assert understood(content, label=taken, missing="category").doubts == ()


def test_a_regression_on_a_last_nominal_attribute_warns_of_the_numbers(understood):
    found = understood(arff(pd.DataFrame({"wage": PAY, "union": Y})), loss=LeastSquares())
    assert ["say label=wage," in doubt for doubt in found.doubts] == [True]


@pytest.mark.parametrize(
    "content",
    [
        arff(SERIES),
        arff(SERIES.assign(verdict=Y)),
        arff(VOTES.assign(party=np.where(Y, "left", "right"))),
        csv(FRAME.assign(response_time=PAY, target_weight=-PAY, ill=Y)),
        csv(FRAME.assign(species=np.resize(["oak", "ash", "elm"], 24))),
    ],
)
def test_a_label_in_its_usual_place_gets_no_warning(understood, content):
    assert understood(content).doubts == ()


def test_a_last_column_of_many_names_is_doubted_even_where_the_loss_refuses_it(understood, saved, quick):
    path = saved(csv(FRAME.assign(model=np.resize([*"abcdef"], 24))))
    assert ["label=NAME" in doubt for doubt in understood(path).doubts] == [True]
    with pytest.raises(sgbench.InputError, match="label=NAME"):
        quick(problems=str(path), methods="SGFull")


@pytest.mark.parametrize("top", ["sep=,\n", "Results,\n,\n", "Results\n\n"])
def test_a_file_of_labels_may_have_lines_above_its_header(read, saved, top):
    labels = saved(f"{top}id,class\nb,no\na,yes\nc,yes\n")
    assert read("id,p\na,1\nb,2\nc,3\n", labels=labels).labels == ["yes", "no", "yes"]


def test_a_file_of_labels_that_holds_only_an_index_is_doubted(understood, saved):
    found = understood("p,q\n1,2\n3,5\n4,4\n", labels=saved("id\n7\n8\n9\n"))
    assert ["look like an index" in doubt for doubt in found.doubts] == [True]

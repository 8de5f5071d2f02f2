"""What the readers decide is said, and so is any other reading that is likely."""

import numpy as np
import pandas as pd
import pytest

RANDOM = np.random.default_rng(3)
X = RANDOM.normal(size=(12, 3)).round(2)
Y = np.arange(12) % 2
FRAME = pd.DataFrame(X, columns=["p", "q", "r"])
KINDS = ["oak", "ash", "elm"] * 4


def csv(table, **options):
    return table.to_csv(index=False, **options)


def npz(**arrays):
    return lambda file: np.savez(file, **arrays)


def test_each_guess_is_listed_and_what_the_user_said_is_none(understood):
    text = "Trees\n" + FRAME.assign(kind=[*KINDS[:11], "ELM"], label=Y).to_csv(sep=";", decimal=",")
    assert understood(text).guesses == (
        "layout: separated by semicolons, header on line 2, skipped line 1",
        "dropped: column 1 (an index)",
        "numbers: with a decimal comma",
        "label: column 'label'",
        "one-hot: kind (3)",
        "merged: 'ELM' with 'elm'",
    )
    told = understood(text, label="label", drop=("1", "kind"), decimal="comma")
    assert (len(told.guesses), told.doubts) == (1, ())


@pytest.mark.parametrize(
    ("table", "taken", "other"),
    [
        (pd.DataFrame({"tree": KINDS, "p": X[:, 0], "dead": Y}), "dead", "tree"),
        (pd.DataFrame({"p": X[:, 0], "tree": KINDS, "dead": Y}), "dead", "tree"),
        (pd.DataFrame({"grade": np.arange(12) % 3}).join(FRAME).assign(dead=Y), "dead", "grade"),
        (pd.DataFrame({"site": KINDS, "p": X[:, 0], "tree": sorted(KINDS)}), "tree", "site"),
        (pd.DataFrame({"survived": Y, "class": KINDS, "p": X[:, 0]}), "class", "survived"),
        (FRAME.assign(y=1 - Y, target=Y), "target", "y"),
    ],
)
def test_a_second_likely_label_is_named(understood, table, taken, other):
    found = understood(csv(table))
    assert found.labels.tolist() == table[taken].tolist()
    assert [f"say label={other}," in doubt for doubt in found.doubts] == [True]
    assert understood(csv(table), label=taken).doubts == ()


@pytest.mark.parametrize("table", [FRAME.assign(dead=Y), FRAME.assign(tree=KINDS, wet=1 - Y, label=Y)])
def test_a_plain_label_raises_no_doubt(understood, table):
    assert understood(csv(table)).doubts == ()


@pytest.mark.parametrize("names", ["410.5,433,590.25,1", "0.1,0.2,0.3,0", "12,3,0,1"])
def test_a_first_row_that_is_like_names_or_counts_is_doubted(understood, names):
    rows = csv(FRAME.assign(y=Y), header=False)
    found = understood(f"{names}\n{rows}")
    assert (len(found.labels), ["header=1" in doubt for doubt in found.doubts]) == (13, [True])
    assert understood(f"{names}\n{rows}", header=1).features.tolist() == X.tolist()
    assert understood(f"{names}\n{rows}", header=0).doubts == understood(rows).doubts == ()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5kg", "2kg", "2 KG"], [1.5, 2, 2]),
        (["3kg", "2kg", "3kg"], [3, 2, 3]),
        (["1 year", "3 years", "10 years"], [1, 3, 10]),
        (["USD 4", "USD 12.5", "USD -1"], [4, 12.5, -1]),
        (["$5", "-$6", "$7.25"], [5, -6, 7.25]),
        (["7%", "8.5%", "1 %"], [7, 8.5, 1]),
        (["1,5 m²", "2 m²", "3 m²"], [1.5, 2, 3]),
    ],
)
def test_numbers_with_a_unit_are_refused_until_numeric_reads_them(read, refusal, cells, values):
    text = csv(pd.DataFrame({"size": cells * 4, "label": Y}))
    assert refusal(text).endswith("[numeric=size]'")
    assert read(text, numeric=("size",)).features == [[value] for value in values * 4]


@pytest.mark.parametrize(
    ("cells", "doubted"),
    [
        (["A11", "A12", "A13"], False),
        (["1st", "2nd", "3rd"], False),
        (["10-19", "20-29", "30-39"], False),
        (["3G", "4G", "5G"], True),
        (["500g", "1.5kg", "2kg"], True),
    ],
)
def test_codes_and_mixed_units_stay_categories(understood, cells, doubted):
    found = understood(csv(pd.DataFrame({"size": cells * 4, "label": Y})))
    assert (found.features.shape, any("numeric=size" in d for d in found.doubts)) == ((12, 3), doubted)


@pytest.mark.parametrize("cells", [["500g", "2kg"], ["5m", "5ms"], ["(12)", "(3)"], ["500", "5k"]])
def test_numeric_never_mixes_units(refusal, cells):
    assert "is not a number" in refusal(pd.DataFrame({"size": cells * 6, "y": Y}), numeric=("size",))


def test_numeric_takes_words_for_gaps(read):
    text = "size,label\n1,a\nunknown,b\n3,b\n"
    assert read(text, numeric=("size",), missing="drop").features == [[1], [3]]


def test_labels_may_have_a_unit(read):
    assert read("p,label\n1.5,1 star\n2,5 stars\n").labels == ["1 star", "5 stars"]
    assert read("p,price\n1.5,$1\n2,$5\n", label="price", numeric=("price",)).labels == [1, 5]


def test_declared_categories_are_never_merged(read, source):
    table = pd.DataFrame({"c": pd.Categorical(["Red", "RED", "blue"]), "y": pd.Categorical([*"aAa"])})
    assert read(table).features == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]
    assert source("data", table, positive=("a",), validation=0).load().labels.tolist() == [1, -1, 1]


@pytest.mark.parametrize("mask", ["is_train", "test_mask", "fold", "chosen"])
@pytest.mark.parametrize("features", [None, "X"])
def test_one_hot_labels_come_before_a_mask(understood, mask, features):
    found = understood(npz(X=X, hot=np.eye(2)[Y], **{mask: np.arange(12) < 9}), features=features)
    assert (found.features.tolist(), found.labels.tolist()) == (X.tolist(), Y.tolist())
    assert ["label=chosen" in doubt for doubt in found.doubts] == [True] * (mask == "chosen")


def test_a_second_likely_variable_is_named(understood):
    assert "label=truth" in understood(npz(X=X, b=X[0], truth=Y)).doubts[0]
    assert "despite its name" in understood(npz(X=X, is_train=Y)).doubts[0]
    assert understood(npz(X=X, y=Y, weights=X[:, 0])).doubts == (
        "'weights' is not used: if it weighs the rows, say weights=weights",
    )

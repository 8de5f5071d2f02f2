from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgbench
from sgbench._definitions.grammar import Expression, parse, unparse

WORDS = st.text(max_size=6) | st.text("[],='\" a", max_size=6)
KEYS = st.from_regex(r"[a-z_][a-z0-9_]{0,4}", fullmatch=True)


def expressions(values, least):
    arguments = st.dictionaries(KEYS, values, min_size=least, max_size=3)
    return st.builds(Expression, WORDS, arguments.map(lambda given: tuple(given.items())))


VALUES = st.recursive(WORDS, lambda inner: st.lists(inner, max_size=3) | expressions(inner, 1), max_leaves=8)


@settings(max_examples=200)
@given(expressions(VALUES, 0))
def test_any_expression_survives_the_round_trip(expression):
    assert parse(unparse(expression)) == expression


@given(st.floats(allow_nan=False))
def test_any_number_survives_the_round_trip(number):
    assert float(unparse(number)) == number


@settings(max_examples=300)
@given(st.text("[],='\" ab1", max_size=14))
def test_any_text_is_parsed_or_refused(text):
    try:
        expression = parse(text)
    except sgbench.InputError:
        return
    assert parse(unparse(expression)) == expression


@pytest.fixture
def labels(tmp_path):
    def planned(column="method", **options):
        return (
            sgbench.matrix(**options, seeds=1, dry_run=True, output=tmp_path / "out")[column]
            .unique()
            .tolist()
        )

    return planned


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("SG_N_1[tau=[1.1,1.50,2]]", ["SG_N_1", "SG_N_1[tau=1.5]", "SG_N_1[tau=2]"]),
        (" SG_N_1 [ schedule = geometric[tau=1.5] , ] ", ["SG_N_1[tau=1.5]"]),
        ("SG[c2=0.5,line_search=wolfe]", ["SG[line_search=wolfe[c2=0.5]]"]),
        ("SG[sampler=[nested,non_nested],displacement=y1]", ["SG", "SG[sampler=non_nested]"]),
        ("SG[schedule=[power[n0=[4,5]]]]", ["SG[schedule=power[n0=4]]", "SG[schedule=power[n0=5]]"]),
        ("SG_I_3[n0=1e2,c1=0.00001]", ["SG_I_3[n0=100,c1=1e-5]"]),
        (sgbench.part("SG", tau=np.array([1.5, 2.0])), ["SG[tau=1.5]", "SG[tau=2]"]),
        (sgbench.part("SG", line_search="wolfe[c2=0.5]"), ["SG[line_search=wolfe[c2=0.5]]"]),
    ],
)
def test_labels_leave_out_defaults_and_mean_the_same_when_typed_again(labels, typed, expected):
    assert labels(methods=typed) == labels(methods=expected) == expected


@pytest.mark.parametrize("name", ["a [1], b=2.svm", "it's.svm", "ünï cødé", "x[validation=0]"])
def test_an_existing_files_path_is_taken_as_it_is(quick, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("".join(f"{(-1) ** i} 1:{i % 7} 2:1\n" for i in range(40)))
    results = quick(problems=[name, f"{name}[validation=0.5]"], methods="SGFull")
    assert results.problems["size"].tolist() == [38, 20]
    again = quick(problems=results.problems["problem"].tolist(), methods="SGFull")
    assert again.runs["run_id"].tolist() == results.runs["run_id"].tolist()


def test_a_parameter_that_two_parts_share_must_be_given_on_one(labels):
    @dataclass
    class Tilted:
        tau: float = 1.0

        def draw(self, state, size): ...

    with pytest.raises(sgbench.InputError, match=r"geometric\[tau=…\] or Tilted\[tau=…\]"):
        labels(methods=sgbench.part("SG", sampler=Tilted, tau=2))
    method = sgbench.part("SG", sampler=Tilted(3), schedule="geometric[tau=2]")
    assert labels(methods=method) == ["SG[schedule=geometric[tau=2],sampler=Tilted[tau=3]]"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(1,10,4)", "1 5 9"),
        ("range(3)", "0 1 2"),
        ("linspace(-0.3, 0.6, 4)", "-0.3 0 0.3 0.6"),
        ("logspace(0.01,100,5)", "0.01 0.1 1 10 100"),
        ("[7,range(2),9]", "7 0 1 9"),
    ],
)
def test_a_range_is_a_list(text, values):
    assert parse(f"A[x={text},y=1]").arguments == (("x", values.split()), ("y", "1"))


@pytest.mark.parametrize("text", ["range(km)", "best(guess)", "best (1st) try", "'range(1,2)'"])
def test_a_name_that_only_looks_like_a_call_stays_text(text):
    assert parse(f"A[x={text}]").arguments == (("x", text.strip("'")),)


def test_best_keeps_its_words():
    expression = parse("A[x=best( logspace(1, 100, 3) ),y=best([a,b[c=1]]),z=best(1,2)]")
    assert unparse(expression) == "A[x=best(logspace(1,100,3)),y=best([a,b[c=1]]),z=best(1,2)]"
    assert [len(best.values) for _, best in expression.arguments] == [3, 2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range(0,1,0.1)", "whole numbers"),
        ("range(5,1)", "from 1 to"),
        ("range(1e18)", "from 1 to"),
        ("linspace(0,1)", "both ends and a count"),
        ("logspace(-2,2,5)", "not their logarithms"),
        ("linspace(a,b,3)", "finite numbers"),
        ("best([1,2]", "expected ',' or '.'"),
    ],
)
def test_a_bad_call_is_refused(text, message):
    with pytest.raises(sgbench.InputError, match=message):
        parse(f"A[x={text}]")

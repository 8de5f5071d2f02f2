"""All that stands in a file's way comes in one message, whose last line works as it is."""

import shlex

import numpy as np
import pandas as pd
import pytest

import sgbench
from sgbench._cli.main import main

ROWS = np.arange(24)
VOYAGE = pd.DataFrame(
    {
        "rescued": ROWS % 2,
        "name, [in full]": [f"Doe, {chr(97 + row)}" for row in ROWS],
        "sex": np.where(ROWS % 3, "f", "m"),
        'it\'s "age"': np.where(ROWS % 5, ROWS / 2, np.nan),
        "ticket": [f"PC {row}7/a" if row % 4 == 0 else str(row * 371) for row in ROWS],
        "fare": [f"${row * 100 + 0.5:,}" for row in ROWS],
        "port": ["south", "north", "east"] * 8,
    }
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs one step of a matrix on a problem as a shell would pass it, and gives its status and errors."""
    monkeypatch.chdir(tmp_path)

    def run(problem):
        status = main(shlex.split(f"matrix -p {problem} -m SGFull --max-iter 1 --debug -o out"))
        return status, capsys.readouterr().err

    return run


def test_every_obstacle_is_named_at_once(refusal):
    message = refusal(VOYAGE.to_csv(index=False))
    causes = [
        "column 'ticket'",
        "column 'fare'",
        "which column is the label",
        "24 different texts",
        "missing",
    ]
    assert [cause for cause in causes if cause not in message] == []


@pytest.mark.parametrize("name", ["voyage.csv", "it's [a], b.csv", "mushrooms"])
def test_the_expression_runs_and_keeps_what_was_given(command, tmp_path, name):
    VOYAGE.to_csv(tmp_path / name, index=False)
    status, message = command(
        shlex.quote(f"./{name}[loss=squared_hinge,scale=maxabs,intercept=true,l2=1e-5]")
    )
    expression = message.splitlines()[-1]
    assert status == 2
    assert "[loss=squared_hinge,l2=1e-05,scale=maxabs,intercept=true,label=rescued," in expression
    assert command(expression)[0] == 0


@pytest.mark.parametrize(
    ("content", "ending"),
    [
        ("p,label\n1,a\n?,b\n3,c\n", "[missing=mean,positive=c]"),
        ("p,label\n1,0.5\n?,1.5\n3,2\n", "[missing=mean,loss=least_squares]"),
        ("p,c,label\n1,?,a\n?,x,b\n3,y,\n", "[missing=mean,unlabelled=drop]"),
        ("p,c,e,label\n1,?,,a\n?,x,,b\n", "[drop=e,missing=mean]"),
        ("p,p,label\n1,inf,a\n2,3,b\n", "[drop=2]"),
        ("p,q,label\ncm,cm,\n1,2,a\n3,4,b\n5,6,a\n", "[numeric=[p,q],unlabelled=drop]"),
        ("p\tlabel\n1,234\ta\n?\tb\n", "[missing=mean,decimal=point]"),
        ("1 1:2\n-1 1:?\n", "[missing=mean]"),
    ],
)
def test_each_remedy_fits_all_that_it_must_mend(refusal, content, ending):
    assert refusal(content).endswith(f"{ending}'")


def test_a_fault_that_no_parameter_mends_comes_last(refusal):
    message = refusal("p,q,label\n1,?,\n2,?,\n")
    assert "a row needs a label\nOnce the last is mended, try:" in message


def test_data_in_memory_get_a_call_to_paste(refusal, quick):
    call = refusal(VOYAGE, scale="standard").splitlines()[-1].strip()
    problem = eval(call, {"sgbench": sgbench, "data": VOYAGE})
    assert "scale='standard'" in call
    assert len(quick(problems=[problem], methods=["SGFull"], max_iter=1).runs) == 1

"""A results folder's matrix.toml, run again."""

from pathlib import Path

import pytest

import sgbench


def test_it_says_before_the_runs_that_the_data_are_not_those_of_its_record(
    quick, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    rows = "a,label\n" + "".join(f"{i % 7},{i % 2}\n" for i in range(40))
    Path("rows.csv").write_text(rows)
    quick(problems="rows.csv", methods="SGFull", max_iter=2, output="out")
    Path("more.toml").write_text('include = ["out/matrix.toml"]')
    sgbench.matrix("out/matrix.toml", output="same", debug=True)
    assert "has changed" not in capsys.readouterr().err
    Path("rows.csv").write_text(rows + "3,1\n")
    warning = "warning: 'rows.csv' has changed since out/matrix.toml recorded it"
    sgbench.matrix("more.toml", dry_run=True)
    assert warning in capsys.readouterr().err
    sgbench.matrix("out/matrix.toml", output="again", debug=True)
    errors = capsys.readouterr().err
    assert errors.index(warning) < errors.index("1 to compute")


@pytest.mark.parametrize("record", ["record = 1", "[record]\ndata = {a = 1}"])
def test_a_record_that_sgbench_did_not_write_is_refused(tmp_path, record):
    (tmp_path / "spec.toml").write_text(f"seeds = 1\n{record}")
    with pytest.raises(sgbench.InputError, match=r"\[record\] of .* is not as sgbench wrote it"):
        sgbench.matrix(tmp_path / "spec.toml", dry_run=True)

"""Bad input gets one message and exit status 2, and nothing is written."""

import pytest


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["-m", "SG[sampler=nestd]"],
            "unknown sampler 'nestd': did you mean 'nested'? (sgbench list samplers)",
        ),
        (["-m", "sg_n_1"], "did you mean 'SG_N_1'"),
        (["-m", "SG_N_1[tua=2]"], "did you mean 'tau'"),
        (["-m", "SG_N_1[tau=1]"], "tau must be a finite number above 1"),
        (["-m", "SG_N_1[tau=nan]"], "tau must be a number"),
        (["-m", "SG_N_1[n0=0]"], "n0 must be 1 or more"),
        (["-m", "SG_N_1[n0=2.5]"], "n0 must be a whole number, not '2.5'"),
        (["-m", "SG[line_search=wolfe[c1=0.6,c2=0.5]]"], "c1 ≤ c2"),
        (["-m", "SG[tau=2"], "expected ',' or ']', found the end"),
        (["-m", "SG[tau=[]]"], "tau=[] is an empty list"),
        (["-m", "SG[tau=2,schedule=power[tau=3]]"], "'tau' is given twice"),
        (["-m", ""], "expected a name"),
        (["-p", "cina"], "did you mean 'cina0'"),
        (["-p", "no/such.svm"], "no such file: 'no/such.svm'"),
        (["-p", "synthetic[scale=row]"], "did you mean 'rows'"),
        (["-p", "synthetic", "-p", "synthetic[validation=0]", "--stop", "validation"], "no validation rows"),
        (["--stop", "gradient[tol=0]"], "tol must be positive"),
        (["--seeds", "0"], "--seeds must be a whole number, 1 or more"),
        (["--seeds", "1000000000000"], "a matrix may have 1,000,000"),
        (["-m", "SGD[step=linspace(1,2,999),decay=linspace(0,1,999)]"], "that is 9,980,010 runs"),
        (["--seed", "-1"], "--seed must be"),
        (["--time-limit", "nan"], "positive number of seconds"),
        (["-j", "0"], "workers"),
        (["--sedes", "3"], "did you mean '--seeds'"),
        (["--executor", "locl"], "did you mean 'local'"),
        (["--plugin", "absent.py"], "no such file"),
        (["papr"], "did you mean 'paper'"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_bad_request_is_refused(cli, tmp_path, words, message):
    done = cli("matrix", *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert len(done.stderr.splitlines()) == 1
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_unknown_commands_and_kinds_get_the_nearest_name(cli):
    assert "did you mean 'matrix'" in cli("matrx").stderr
    assert "did you mean 'sampler'" in cli("list", "samplr").stderr


@pytest.mark.parametrize("name", ["thesis.tex", "matrix.toml", "runs.parquet"])
def test_a_folder_that_holds_other_things_is_never_written_to(cli, tmp_path, name):
    (tmp_path / name).write_text("seeds = 1")
    done = cli("matrix", "-o", ".")
    assert done.returncode == 2
    assert "other things" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "seeds = 1")]

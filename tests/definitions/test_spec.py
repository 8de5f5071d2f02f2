import tomllib

import pandas as pd
import pytest
import tomli_w

import sgbench
from tests.support import SMALL, assert_same_numbers, sampler_plugin

DATA = "".join(f"{(-1) ** i} 1:{i % 7} 2:1\n" for i in range(40))
SPEC = """title = "Größe"
plugins = ["my.py"]
seeds = 2

[[block]]
problems = ["data.svm[validation=0.25]"]
methods = ["SG[sampler=mine,tau=[1.5,2]]", "SGFull"]
stop = ["gradient[tol=[1e-2,1e-3]]"]
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "data.svm").write_text(DATA)
    (folder / "my.py").write_text(sampler_plugin())
    return folder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_spec_is_read_as_saved_with_paths_relative_to_it(project, encoding):
    (project / "spec.toml").write_text(SPEC, encoding, newline="\r\n")
    planned = sgbench.matrix(project / "spec.toml", dry_run=True, output=project / "out")
    assert len(planned) == 2 * (2 * 2 + 1)
    assert set(planned["problem"]) == {"data.svm[validation=0.25]"}


@pytest.mark.slow
def test_the_stored_spec_repeats_every_matrix_in_the_folder(cli, project, tmp_path):
    (project / "study.toml").write_text(SPEC, "utf-8")
    assert cli("matrix", "project/study.toml").returncode == 0
    assert (
        cli("matrix", "-p", "project/data.svm", "-m", "SG_I_3", "--seed", 7, "-o", "results/study").returncode
        == 0
    )
    stored = tomllib.loads((tmp_path / "results/study/matrix.toml").read_text("utf-8"))
    assert "geometric[tau=1.5,n0=3]" in stored["block"][0]["methods"][0]
    assert stored["record"]["versions"]["sgbench"] == sgbench.__version__
    again = cli("matrix", "../results/study/matrix.toml", "-o", "again", cwd=project)
    assert again.returncode == 0, again.stderr
    assert_same_numbers(tmp_path / "results/study", project / "again")
    runs = pd.read_parquet(project / "again/runs.parquet")
    assert (set(runs["tau"]), set(runs["tol"])) == ({1.1, 1.5, 2}, {1e-2, 1e-3, 1e-4})


def test_arguments_replace_the_keys_of_included_specs(project):
    (project / "inner.toml").write_text(SPEC, "utf-8")
    (project / "outer.toml").write_text('include = ["inner.toml"]')
    planned = sgbench.matrix(
        project / "outer.toml", problems=SMALL, seeds=1, dry_run=True, output=project / "out"
    )
    assert planned["problem"].tolist() == [SMALL] * 6


@pytest.mark.parametrize(
    ("text", "methods", "warning"),
    [
        (
            '[report]\nbaseline = "SGFul"',
            None,
            "the baseline names 'SGFul', which no run will have: did you mean 'SGFull'",
        ),
        ('[report]\nbaseline = "SGFul"', "SGD", "the baseline names 'SGFul'"),
        ('[report]\nbaseline = "SGFull"', "SGD", ""),
        ('[report]\nmeasure = "erorr"', None, "did you mean 'error'"),
        (
            '[[claim]]\ntext = "so"\nbetter = "SG_N_1[tua=1.1]"\nworse = "SGFull"',
            None,
            "claim 1 names 'SG_N_1[tua=1.1]'",
        ),
        (
            '[[claim]]\ntext = "so"\nbetter = "SG_N_1[tau=1.1]"\nworse = "SGFull"\nstop = "gradeint"',
            None,
            "names 'gradeint'",
        ),
        (
            '[[claim]]\ntext = "so"\nbetter = "SG_N_1"\nworse = "SGFull"\nproblems = ["a9a","synthetic"]',
            None,
            "",
        ),
    ],
)
def test_a_misspelt_selector_is_named_before_any_run(quick, tmp_path, capsys, text, methods, warning):
    (tmp_path / "spec.toml").write_text(text)
    quick(spec=tmp_path / "spec.toml", methods=methods, stop="budget", seeds=10, dry_run=True)
    said = capsys.readouterr().err
    assert warning in said and bool(said) == bool(warning)


def test_a_sweep_over_a_misspelt_parameter_is_named_in_a_warning(quick, tmp_path, capsys):
    (tmp_path / "spec.toml").write_text('methods = ["SGFull"]\n[[figure]]\nkind = "sweep"\nx = "tua"')
    quick(spec=tmp_path / "spec.toml", reference=True).plot(tmp_path / "figures")
    assert "no run has a parameter 'tua': did you mean 'tau'?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "asks for no runs"),
        (b"seeds = ", "not a valid TOML spec"),
        (b"title = '\xe9'", "line 1: not UTF-8"),
        (b"method = ['SG']", "did you mean 'methods'"),
        (b"[block]\nseeds = 1", "two brackets"),
        (b"[[block]]\nseeds = '3'", "seeds in block 1 of"),
        (b"[[block]]\nseeds = true", "whole number"),
        (b"[[block]]\nplugins = []", "belongs at the top"),
        (b"methods = [1]", "list of texts"),
        (b"methods = []", "is empty"),
        (b"methods = ['SG[tau=0]']", r"methods in .*spec.toml 'SG\[tau=0\]'"),
        (b"include = ['spec.toml']", "includes itself"),
        (b"name = '../elsewhere'", "folder's name"),
    ],
)
def test_a_malformed_spec_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "spec.toml").write_bytes(content)
    with pytest.raises(sgbench.InputError, match=message):
        sgbench.matrix(tmp_path / "spec.toml", output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"report": {"basline": "A"}},
            r"\[report\] of s.toml: unknown key 'basline': did you mean 'baseline'",
        ),
        ({"report": {"error": "small"}}, "error must be a finite number"),
        ({"report": {"measure": "loss", "error": 0.1}}, "'loss' is not one"),
        ({"report": [{}]}, "expected a table"),
        ({"claim": {"text": "so"}}, "double brackets"),
        ({"claim": [{"text": "so", "better": "A"}]}, r"\[\[claim\]\] 1 of s.toml: 'worse' is missing"),
        (
            {"claim": [{"text": "so", "better": "A[tau=", "worse": "B"}]},
            "better: in 'A.tau=': expected a value",
        ),
        ({"published": [{"problems": "P", "method": "A", "values": {"SP": 1}}]}, "did you mean 'sp'"),
        ({"figure": [{"kind": "curv"}]}, "did you mean 'curve'"),
        ({"figure": [{"x": "tau"}]}, "'tau' is not a cost"),
        ({"figure": [{"kind": "spread", "representative": True}]}, "no meaning in a spread figure"),
    ],
)
def test_a_bad_section_is_refused_with_its_place_and_cause(tmp_path, monkeypatch, sections, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(sections))
    with pytest.raises(sgbench.InputError, match=message):
        sgbench.matrix("s.toml")

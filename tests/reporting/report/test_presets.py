from pathlib import Path

import pytest

import sgbench

REPRODUCTION = Path(__file__).parents[3] / "results" / "reproduction"


@pytest.mark.slow
def test_the_paper_preset_tests_every_claim_and_measures_every_published_value(cli, data_dir, tmp_path):
    shown = cli("matrix", "paper", "--seeds", 1, "-o", "r")
    assert shown.returncode == 0, shown.stderr
    assert "stands in for" in shown.stdout
    assert cli("report", "r").stdout == shown.stdout
    results = sgbench.load(tmp_path / "r")
    assert len(results.claims()) == 14
    assert "untested" not in set(results.claims()["verdict"])
    assert results.published()["runs"].tolist() == [1] * 31


def test_a_preset_on_another_problem_reports_its_claims_as_untested_and_still_draws(cli, tmp_path):
    shown = cli("matrix", "paper-validation", "-p", "synthetic[rows=200]", "--seeds", 2, "-o", "r")
    assert shown.returncode == 0, shown.stderr
    assert "Published, but not run" in shown.stdout
    assert "SGFull (gradient)" in shown.stdout
    shown = cli("matrix", "paper-costs", "-p", "synthetic[rows=200]", "--seeds", 2, "-o", "r")
    assert "All 4 claims are untested" in shown.stdout


def test_diagnostics_bring_the_fitted_rate_and_figures_of_the_sampling_errors(cli, tmp_path):
    shown = cli(
        "matrix", "-p", "synthetic[rows=200]", "-m", "SG_N_1", "--seeds", 2, "--diagnostics", "-o", "r"
    )
    assert shown.returncode == 0 and "linear rate" in sgbench.load(tmp_path / "r").report("markdown")
    assert sgbench.load(tmp_path / "r").rates()["rate"].between(0.5, 1).all()
    assert "curve-nu-" in cli("plot", "r", "-y", "nu", "-x", "it").stdout


def test_the_reproductions_spec_is_accepted(cli, data_dir):
    listed = cli("matrix", REPRODUCTION / "spec.toml", "--dry-run")
    assert listed.returncode == 0, listed.stderr
    assert "cina0[scale=none,split_seed=each]" in listed.stdout

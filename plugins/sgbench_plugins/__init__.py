"""The built-in methods and their parts, under the names that users type."""

from collections.abc import Callable
from pathlib import Path

import sgbench
from sgbench_plugins import (
    adam,
    adaptive_steps,
    displacements,
    lbfgsb,
    line_searches,
    metrics,
    newton_cg,
    quasi_newton,
    saga,
    samplers,
    sarah,
    schedules,
    scikit_learn,
    scipy_minimize,
    sg,
    spectral_rules,
    spg,
    stochastic,
    stopping_rules,
    trish,
)
from sgbench_plugins.executors.cluster import Dask
from sgbench_plugins.executors.local import Local


@sgbench.hookimpl
def sgbench_methods() -> dict[
    str, Callable[..., sgbench.Method | sgbench.CallbackMethod | sgbench.FitMethod]
]:
    return {
        "SG": sg.SG,
        "SG_N_1": sg.SG_N_1,
        "SG_N_2": sg.SG_N_2,
        "SG_I_1": sg.SG_I_1,
        "SG_I_3": sg.SG_I_3,
        "SGFull": sg.SGFull,
        "SGD": stochastic.SGD,
        "SVRG": stochastic.SVRG,
        "SVRG_BB": stochastic.SVRG_BB,
        "L_SVRG": stochastic.L_SVRG,
        "SAGA": saga.SAGA,
        "SARAH": sarah.SARAH,
        "SLS": adaptive_steps.SLS,
        "SPS": adaptive_steps.SPS,
        "PoNoS": adaptive_steps.PoNoS,
        "Adam": adam.Adam,
        "TRish": trish.TRish,
        "NewtonCG": newton_cg.NewtonCG,
        "SPG": spg.SPG,
        "LBFGSB": lbfgsb.LBFGSB,
        "ScaledLBFGS": quasi_newton.ScaledLBFGS,
        "SciPy": scipy_minimize.SciPy,
        "Sklearn": scikit_learn.Sklearn,
    }


@sgbench.hookimpl
def sgbench_schedules() -> dict[str, Callable[..., sgbench.Schedule]]:
    return {
        "geometric": schedules.Geometric,
        "power": schedules.Power,
        "constant": schedules.Constant,
        "linear": schedules.Linear,
        "norm_test": schedules.NormTest,
    }


@sgbench.hookimpl
def sgbench_samplers() -> dict[str, Callable[..., sgbench.Sampler]]:
    return {
        "nested": samplers.Nested,
        "non_nested": samplers.NonNested,
        "anchored": samplers.Anchored,
        "full": samplers.Full,
        "independent": samplers.Independent,
        "stratified": samplers.Stratified,
        "importance": samplers.Importance,
    }


@sgbench.hookimpl
def sgbench_displacements() -> dict[str, Callable[..., sgbench.Displacement]]:
    return {"y1": displacements.Y1, "y2": displacements.Y2, "y3": displacements.Y3}


@sgbench.hookimpl
def sgbench_spectral_rules() -> dict[str, Callable[..., sgbench.SpectralRule]]:
    return {"bb1": spectral_rules.BB1, "bb2": spectral_rules.BB2, "abb": spectral_rules.Adaptive}


@sgbench.hookimpl
def sgbench_line_searches() -> dict[str, Callable[..., sgbench.LineSearch]]:
    return {
        "li_fukushima": line_searches.LiFukushima,
        "wolfe": line_searches.Wolfe,
        "armijo": line_searches.Armijo,
        "gll": line_searches.GLL,
        "zhang_hager": line_searches.ZhangHager,
        "none": line_searches.NoSearch,
    }


@sgbench.hookimpl
def sgbench_stopping_rules() -> dict[str, Callable[..., sgbench.StoppingRule]]:
    return {
        "gradient": stopping_rules.Gradient,
        "error": stopping_rules.Error,
        "validation": stopping_rules.Validation,
        "budget": stopping_rules.Budget,
        "optimum": stopping_rules.Optimum,
    }


@sgbench.hookimpl
def sgbench_metrics() -> dict[str, Callable[..., sgbench.Metric]]:
    return {"validation_accuracy": metrics.ValidationAccuracy, "nonzeros": metrics.Nonzeros}


@sgbench.hookimpl
def sgbench_executors() -> dict[str, Callable[..., sgbench.Executor]]:
    return {"local": Local, "dask": Dask}


@sgbench.hookimpl
def sgbench_presets() -> dict[str, Path]:
    specs = Path(__file__).with_name("presets").glob("*.toml")
    return {path.stem: path for path in sorted(specs, key=lambda path: path.stem)}


@sgbench.hookimpl
def sgbench_defaults() -> sgbench.Defaults:
    return sgbench.Defaults(
        problems=("synthetic",),
        methods=("SG_N_1", "SG_N_2", "SG_I_1", "SG_I_3", "SGFull"),
        stop=("gradient",),
        executor="local",
        data_problem="data",
        reference_method="ScaledLBFGS",
        reference_stop="optimum",
    )

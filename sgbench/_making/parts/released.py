"""The parameters that the built-in parts had in release 0.2. Never extend this: later ones must give way."""

from sgbench._making.parts.registry import Entry
from sgbench._vocabulary.spec.blocks import BUILT_IN

_BY_KIND = {
    "problem": (
        "source loss l2 scale validation rows split_seed intercept positive regulariser label features drop "
        "categorical missing header decimal encoding labels sheet numeric density condition seed dimension "
        "spacing noise data"
    ),
    "regulariser": "strength low high radius",
    "method": (
        "schedule sampler displacement spectral_rule line_search step batch decay reports passes p c beta "
        "gamma max_step lower c_p delta xi beta1 beta2 epsilon share cg_steps cg_tol memory"
    ),
    "schedule": "tau n0 increment theta groups",
    "sampler": "release",
    "spectral rule": "sigma_min sigma_max safeguard kappa",
    "line search": "c1 c2 beta max_backtracks zeta decay memory eta alpha",
    "stopping rule": "tol p rise stall sp passes epochs",
    "executor": "address timeout patience",
}


def gives_way(entry: Entry, parameter: str) -> bool:
    """Whether a built-in's parameter is so new that a plugin's part may have had its name first."""
    return entry.origin == BUILT_IN and parameter not in _BY_KIND.get(entry.kind.noun, "").split()

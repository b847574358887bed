"""The objectives that `load` and `--objective` know by name."""

from pkgutil import resolve_name

from gpusub.objectives.recipe import Recipe

_LISTED: list[Recipe] = [
    resolve_name("gpusub.objectives.coverage:COVERAGE"),
    resolve_name("gpusub.objectives.cut:CUT"),
    resolve_name("gpusub.objectives.influence:INFLUENCE"),
    resolve_name("gpusub.objectives.facility:FACILITY"),
    resolve_name("gpusub.objectives.feature_based:FEATURES"),
    resolve_name("gpusub.objectives.median:MEDIAN"),
    resolve_name("gpusub.objectives.log_determinant:LOG_DETERMINANT"),
]
OBJECTIVES = {one.name: one for one in _LISTED}

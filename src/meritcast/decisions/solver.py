"""Calling HiGHS (Huangfu and Hall, 2018), and how hard it is to search."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

Options = Mapping[str, float | bool]

# These programs are nearly solved by their relaxation, so the costly ways to search seldom pay.
_LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
# A count of nodes gives every machine the same plan. The time is only a last resort.
QUICK = _LEAN | {"mip_rel_gap": 1e-6, "mip_max_nodes": 200, "time_limit": 6.0}
ANY = {"mip_rel_gap": 0.01, "mip_max_improving_sols": 3}
BOUND = _LEAN | {"mip_rel_gap": 1e-4, "mip_max_nodes": 20, "time_limit": 15.0}


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    bound: float  # no solution costs less


def minimise(
    cost: np.ndarray,
    matrix: sparse.csc_array,
    limits: tuple[np.ndarray, np.ndarray],
    bounds: tuple[np.ndarray, np.ndarray],
    is_whole: np.ndarray,
    options: Options,
) -> Solution | None:
    """Return the cheapest ``x`` found within ``bounds``, with ``matrix @ x`` within ``limits``."""
    import highspy

    (solver := highspy.Highs()).silent()
    for name, value in options.items():
        solver.setOptionValue(name, value)
    shape = (*matrix.shape[::-1], matrix.nnz)
    kind = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    cells = (matrix.indptr, matrix.indices, matrix.data)
    solver.passModel(*shape, *kind, cost, *bounds, *limits, *cells, is_whole.astype(np.int32))
    solver.run()
    if (info := solver.getInfo()).primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    bound = info.mip_dual_bound if is_whole.any() else info.objective_function_value
    return Solution(np.array(solver.getSolution().col_value), bound)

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
# A limit on the nodes gives every machine the same plan. The time limit is only a last resort.
# `QUICK` seeks the best plan, `ANY` settles for one that is near the best, and `BOUND` seeks a
# bound on what any plan can earn.
QUICK = _LEAN | {"mip_rel_gap": 1e-6, "mip_max_nodes": 200, "time_limit": 6.0}
ANY = {"mip_rel_gap": 0.01, "mip_max_improving_sols": 3}
BOUND = _LEAN | {"mip_rel_gap": 1e-4, "mip_max_nodes": 20, "time_limit": 15.0}


@dataclass(frozen=True)
class Solution:
    """The value ``x`` of each unknown, and a ``bound`` below which no solution's cost can lie."""

    x: np.ndarray
    bound: float


def minimise(
    cost: np.ndarray,
    matrix: sparse.csc_array,
    limits: tuple[np.ndarray, np.ndarray],
    bounds: tuple[np.ndarray, np.ndarray],
    is_whole: np.ndarray,
    options: Options,
) -> Solution | None:
    """Return the cheapest solution that the search finds, or None if it finds none.

    Args:
        cost: The cost of a unit of each unknown.
        matrix: The constraints, shaped (rows, unknowns).
        limits: The lower and the upper limit of each row of ``matrix @ x``.
        bounds: The lower and the upper bound of each unknown.
        is_whole: Whether each unknown must be an integer.
        options: The options of HiGHS, such as ``QUICK``.
    """
    import highspy

    solver = highspy.Highs()
    solver.silent()
    for name, value in options.items():
        solver.setOptionValue(name, value)
    rows, unknowns = matrix.shape
    fixed_cost = 0.0
    solver.passModel(
        unknowns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        fixed_cost,
        cost,
        *bounds,
        *limits,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        is_whole.astype(np.int32),
    )
    solver.run()
    info = solver.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    bound = info.mip_dual_bound if is_whole.any() else info.objective_function_value
    return Solution(np.array(solver.getSolution().col_value), bound)

"""HiGHS as a solver for the neutral model."""

from typing import Any

import numpy as np

from haulspec.compiler.mip import Effort, Mip, MipSolution
from haulspec.compiler.records import Floats

_FEASIBLE = 2  # of `primal_solution_status`; with anything else the values are zeros


def solve_mip(model: Mip, effort: Effort, start: Floats | None = None) -> MipSolution | None:
    import highspy

    highs = highspy.Highs()

    def checked(status: Any) -> None:
        if status == highspy.HighsStatus.kError:  # errors are returned, not raised
            raise RuntimeError("HiGHS refused the model or an option")

    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "time_limit": effort.seconds,
        "mip_max_nodes": effort.nodes,
    }
    options["mip_heuristic_run_feasibility_jump"] = start is None  # it only looks for a first solution
    for name, value in options.items():
        if value is not None:
            checked(highs.setOptionValue(name, value))
    sizes = (len(model.cost), len(model.row_lower), len(model.rows))
    bounds = (model.lower, model.upper, model.row_lower, model.row_upper)
    matrix = (model.column_starts[:-1].astype(np.int32), model.rows.astype(np.int32), model.coefficients)
    form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    checked(highs.passModel(*sizes, *form, model.cost, *bounds, *matrix, model.is_integer.astype(np.int32)))
    if should_stop := effort.should_stop:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    if start is not None:  # last, since a change to the model discards it
        checked(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start))
    checked(highs.run())
    if highs.getInfo().primal_solution_status != _FEASIBLE:
        return None
    solution = highs.getSolution()
    has_duals = solution.dual_valid and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return MipSolution(np.array(solution.col_value), np.array(solution.row_dual) if has_duals else None)

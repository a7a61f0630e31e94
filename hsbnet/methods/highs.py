"""Run HiGHS so that a deadline and Ctrl-C both take effect at once."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from hsbnet.arrays import Floats
from hsbnet.jit import clock_s

Rule = tuple[Any, Floats | float, Floats | float]  # a matrix, and the limits of its rows
_GRACE_S = 0.2


class Answer(NamedTuple):
    """The best point found, if any, and a bound on the objective."""

    point: Floats | None
    bound: float


def maximise(
    gains: Floats,
    low: Floats,
    high: Floats,
    n_whole: int,
    rules: list[Rule],
    start: Floats | None,
    deadline: float,
    **options: float,
) -> Answer:
    """Maximise `gains @ x`, where the first `n_whole` entries are whole, and begin at `start`."""
    if clock_s() >= deadline:
        return Answer(None, np.inf)
    solver, n = highspy.Highs(), len(gains)
    solver.silent()
    solver.addVars(n, low, high)
    solver.changeColsCost(n, np.arange(n, dtype=np.int32), -gains)
    whole = np.arange(n_whole, dtype=np.int32)
    solver.changeColsIntegrality(n_whole, whole, np.ones(n_whole, np.uint8))
    for matrix, *limits in rules:
        rows = sparse.csr_array(matrix)
        least, most = (np.full(rows.shape[0], limit, dtype=float) for limit in limits)
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        solver.addRows(rows.shape[0], least, most, rows.nnz, starts, columns, rows.data)
    if start is not None:
        solver.setSolution(n_whole, whole, start)
    for name, value in (options | {"time_limit": max(deadline - clock_s(), 1e-3)}).items():
        solver.setOptionValue(name, value)

    # HiGHS can go a long while without looking at the clock. So it runs in a thread that we can
    # walk away from, and reports as it goes.
    latest, stop, finished = [Answer(None, np.inf)], threading.Event(), threading.Event()

    def improved(event: Any) -> None:
        latest[0] = latest[0]._replace(point=np.array(event.data_out.mip_solution))

    def progressed(event: Any) -> None:
        latest[0] = latest[0]._replace(bound=-event.data_out.mip_dual_bound)
        event.interrupt(stop.is_set())

    def work() -> None:
        try:
            solver.run()
            info = solver.getInfo()
            found = info.primal_solution_status == highspy.kSolutionStatusFeasible
            point = np.array(solver.getSolution().col_value) if found else None
            latest[0] = Answer(point, -info.mip_dual_bound if found else np.inf)
            highspy.Highs.resetGlobalScheduler(False)  # Else Windows may hang as the thread ends.
        except MemoryError as error:
            failures.append(error)
        finally:
            finished.set()

    failures: list[MemoryError] = []
    solver.cbMipImprovingSolution.subscribe(improved)
    solver.cbMipInterrupt.subscribe(progressed)
    thread = threading.Thread(target=work, name="HiGHS")
    try:
        thread.start()
        while not finished.wait(0.05) and clock_s() < deadline + _GRACE_S:
            pass
    finally:
        stop.set()
    if finished.is_set():
        thread.join()
    if failures:
        raise failures[0]
    return latest[0]

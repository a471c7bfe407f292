"""MARS's fit time against R's `earth` (Debian: r-cran-earth), on the same data and one thread."""

import shutil
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from meritcast.estimators.mars import Mars

_REPEATS = 9
# `earth` charges its penalty per pair of terms, and the paper per term: 6 there is 3 here.
_EARTH = f"""
suppressMessages(library(earth))
data <- as.matrix(read.csv("data.csv", header = FALSE)); x <- data[, -1]; y <- data[, 1]
tolerance <- as.numeric(commandArgs(TRUE))
fit <- function() earth(x, y, nk = 45, degree = 1, penalty = 6, thresh = tolerance)
cat(median(replicate({_REPEATS}, system.time(fit())[["elapsed"]])), fit()$rsq)
"""


def compare(x: np.ndarray, y: np.ndarray, tolerance: float) -> dict[str, str]:
    """Return the median times. ``tolerance`` 0 makes both grow all 45 terms."""
    model, times = Mars(tolerance=tolerance).fit(x, y), []
    with threadpool_limits(1):
        for _ in range(_REPEATS):
            began = time.perf_counter()
            model.fit(x, y)
            times.append(time.perf_counter() - began)
    column = {"Ours, ms": f"{1000 * np.median(times):.0f}", "Ours, R²": f"{model.score(x, y):.3f}"}
    if not shutil.which("Rscript"):
        return column | {"`earth`, ms": "Rscript is not installed"}
    with TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "data.csv"), np.column_stack([y, x]), delimiter=",")
        Path(folder, "fit.R").write_text(_EARTH)
        printed = subprocess.check_output(
            ["Rscript", "fit.R", str(tolerance)], cwd=folder, text=True
        )
    seconds, fit = map(float, printed.split())
    return column | {
        "`earth`, ms": f"{1000 * seconds:.0f}",
        "`earth`, R²": f"{fit:.3f}",
        "Times faster": f"{seconds / np.median(times):.1f}",
    }

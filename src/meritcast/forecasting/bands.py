"""The calibrator of a product whose forecast is a price distribution for each interval."""

from abc import abstractmethod

import numpy as np

from meritcast.estimators.shuffle import SchaakeShuffle
from meritcast.forecasting.calibrator import Calibrated, Calibrator
from meritcast.forecasting.distribution import Distribution, Views
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules


class Bands(Calibrator):
    """Takes the table's columns and the paths from one ``distribution``, so that they agree."""

    rules: Rules
    views: Views
    shuffle_: SchaakeShuffle

    @abstractmethod
    def distribution(self, rows: Rows) -> Distribution:
        """Return the price distribution of each row, around the model's ``forecast``."""

    def calibrate(self, rows: Rows) -> Calibrated:
        distribution = self.distribution(rows)
        columns = {"forecast": rows["forecast"], **self.views.columns(distribution)}
        return Calibrated(columns, distribution)

    def to_follow(self, rows: Rows) -> dict[str, np.ndarray]:
        return {"distribution": self.distribution(rows).prices}

    def fit_paths(self, record: Rows) -> None:
        errors = record["actual"] - record["forecast"]
        self.shuffle_ = SchaakeShuffle().fit(
            record["issued"], record["day"], _hours_ahead(record), record["forecast"], errors
        )

    def paths(self, rows: Rows, count: int) -> np.ndarray:
        samples = self.distribution(rows).sample(count)
        hours_ahead = _hours_ahead(rows)
        day = int(rows["day"][0])
        series = self.rules.name_of(self.rules.target)
        paths = []
        for issued in np.unique(rows["issued"]):
            in_issue = rows["issued"] == issued
            # The same issue always gets the same noise, and each series gets other noise.
            seed = [abs(int(issued.astype("datetime64[m]").astype(int))), *series.encode()]
            paths.append(
                self.shuffle_.shuffled(samples[in_issue], hours_ahead[in_issue], day, seed)
            )
        return np.vstack(paths)


def _hours_ahead(rows: Rows) -> np.ndarray:
    return (rows["time"] - rows["issued"]) / np.timedelta64(1, "h")

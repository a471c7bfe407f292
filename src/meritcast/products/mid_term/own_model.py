"""How a user's own model takes part in this product."""

import numpy as np

from meritcast.forecasting.own_model import Guard
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.conditional import Conditional


class OwnConditional(Conditional, Guard):
    """``fit`` gets each past hour once. ``predict`` is asked on given and on projected inputs."""

    def _fit(self, hours: Rows, target_day: int) -> None:
        Guard.fit(self, hours)

    def _predict(self, hours: Rows) -> np.ndarray:
        return Guard.predict(self, hours)


ADAPTER = OwnConditional

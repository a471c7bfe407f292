"""LightGBM (Ke et al., 2017) on one thread, repeatable, and stored as text."""

from typing import Any, Self

import numpy as np

# Random splits on samples of rows and inputs: quick, and slow to overfit noisy prices.
_DEFAULTS = {
    "max_bin": 63,
    "feature_fraction": 0.3,
    "bagging_fraction": 0.5,
    "bagging_freq": 1,
    "min_data_in_leaf": 40,
    "extra_trees": True,
}
_ALWAYS = {"num_threads": 1, "deterministic": True, "force_col_wise": True, "verbosity": -1}


class BoostedTrees:
    """``options`` are LightGBM's own parameters. ``x`` is (rows, inputs) and may hold NaN."""

    _booster: Any = None

    def __init__(self, trees: int, seed: int, **options: Any) -> None:
        self.trees, self.seed, self.options = trees, seed, options

    def fit(
        self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, start: np.ndarray | None = None
    ) -> Self:
        """Learn raw scores, such as log-odds, to be added to ``start``."""
        import lightgbm  # takes seconds, which stages that fit nothing are spared

        options = {**_DEFAULTS, **self.options, **_ALWAYS, "seed": self.seed}
        data = lightgbm.Dataset(x, y, weight=weight, init_score=start, params=options)
        self._booster = lightgbm.train(options, data, num_boost_round=self.trees)
        self.text_ = self._booster.model_to_string()
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        if self._booster is None:
            import lightgbm

            self._booster = lightgbm.Booster(model_str=self.text_)
        return self._booster.predict(x, raw_score=True, num_threads=1)

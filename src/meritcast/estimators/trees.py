"""LightGBM (Ke et al., 2017) on one thread, repeatable, and stored as its own model text."""

from functools import cached_property
from typing import Any, Self

import numpy as np

# Random splits on samples of the rows and inputs are quick, and slow to overfit noisy prices.
_DEFAULTS = {
    "max_bin": 63,
    "feature_fraction": 0.3,
    "bagging_fraction": 0.5,
    "bagging_freq": 1,
    "min_data_in_leaf": 40,
    "extra_trees": True,
}
_ALWAYS = {"num_threads": 1, "deterministic": True, "force_col_wise": True, "verbosity": -1}
# The optional lines of the model text that describe the training, and that no prediction reads.
# They are over a third of its compressed size. `tree_sizes` goes too, as it counts their bytes.
_TRAINING_LINES = (
    "split_gain=",
    "leaf_weight=",
    "leaf_count=",
    "internal_value=",
    "internal_weight=",
    "internal_count=",
    "tree_sizes=",
)


class BoostedTrees:
    """Gradient-boosted trees that predict raw scores, such as log-odds.

    Args:
        trees: How many trees to grow.
        seed: Fixes the samples and the random splits.
        **options: LightGBM's own parameters.

    Attributes:
        text_: The booster's model text. It is an array of bytes, as arrays are saved compressed.
    """

    def __init__(self, trees: int, seed: int, **options: Any) -> None:
        self.trees = trees
        self.seed = seed
        self.options = options

    def fit(
        self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, start: np.ndarray | None = None
    ) -> Self:
        """Grow the trees.

        Args:
            x: The inputs, shaped (rows, inputs). They may hold NaN.
            y: The target.
            weight: The weight of each row.
            start: A raw score for each row. The trees then learn what to add to it.
        """
        import lightgbm

        options = {**_DEFAULTS, **self.options, **_ALWAYS, "seed": self.seed}
        data = lightgbm.Dataset(x, y, weight=weight, init_score=start, params=options)
        self._booster = lightgbm.train(options, data, num_boost_round=self.trees)
        lines = self._booster.model_to_string().splitlines(keepends=True)
        text = "".join(line for line in lines if not line.startswith(_TRAINING_LINES))
        self.text_ = np.frombuffer(text.encode(), np.uint8)
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the raw score of each row of ``x``, without any ``start``."""
        return self._booster.predict(x, raw_score=True, num_threads=1)

    @cached_property
    def _booster(self) -> Any:
        """The booster of a loaded model, built on first use. ``fit`` sets the one it trained."""
        import lightgbm

        return lightgbm.Booster(model_str=self.text_.tobytes().decode())

"""LightGBM (Ke et al., 2017) on one thread, repeatable, and stored as arrays."""

import re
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
_DEFAULT_LEFT, _MISSING_IS_NAN = 2, 8  # bits of a split's `decision_type`
_ZERO = 1.0000000180025095e-35  # LightGBM takes anything smaller for zero


class BoostedTrees:
    """``options`` are LightGBM's own parameters. ``x`` is (rows, inputs) and may hold NaN.

    What is stored is the splits alone, and they forecast without LightGBM, whose import takes
    1 s, longer than a forecast. A child or root below zero is the leaf ``~child``.
    """

    _booster: Any = None

    def __init__(self, trees: int, seed: int, **options: Any) -> None:
        self.trees, self.seed, self.options = trees, seed, options

    def fit(
        self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, start: np.ndarray | None = None
    ) -> Self:
        """Learn raw scores, such as log-odds, to be added to ``start``."""
        import lightgbm

        options = {**_DEFAULTS, **self.options, **_ALWAYS, "seed": self.seed}
        data = lightgbm.Dataset(x, y, weight=weight, init_score=start, params=options)
        self._booster = lightgbm.train(options, data, num_boost_round=self.trees)
        self._keep_splits(self._booster.model_to_string())
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        if self._booster is not None:  # which is quicker, once it is there
            return self._booster.predict(x, raw_score=True, num_threads=1)
        x = np.where(np.abs(x) <= _ZERO, 0, x).astype(float)
        nodes = np.tile(self.roots_, len(x))
        moving = np.flatnonzero(nodes >= 0)
        while len(moving):
            at = nodes[moving]
            value = x[moving // len(self.roots_), self.inputs_[at]]
            right = np.where(np.isnan(value), self.nan_right_[at], value > self.thresholds_[at])
            nodes[moving] = self.children_[right.astype(int), at]
            moving = moving[nodes[moving] >= 0]
        return self.leaves_[~nodes].reshape(len(x), -1).cumsum(axis=1)[:, -1]  # in its order

    def _keep_splits(self, text: str) -> None:
        def field(name: str, kind: type) -> np.ndarray:
            return np.array(" ".join(re.findall(f"\n{name}=(.*)", text)).split(), kind)

        sizes = field("num_leaves", int)
        first_leaf = sizes.cumsum() - sizes
        first_split, tree = (
            first_leaf - np.arange(len(sizes)),
            np.repeat(np.arange(len(sizes)), sizes - 1),
        )
        children = np.array([field("left_child", int), field("right_child", int)])
        children += np.where(children < 0, -first_leaf[tree], first_split[tree])
        small = np.min_scalar_type(-sizes.sum() - 1)
        self.children_ = children.astype(small)
        self.roots_ = np.where(sizes > 1, first_split, ~first_leaf)
        self.inputs_, self.thresholds_ = field("split_feature", np.int16), field("threshold", float)
        self.leaves_, kind = field("leaf_value", float), field("decision_type", int)
        self.nan_right_ = (
            np.where(kind & _MISSING_IS_NAN, ~kind & _DEFAULT_LEFT, self.thresholds_ < 0) > 0
        )

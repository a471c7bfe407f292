"""A small ensemble of neural networks that goes on learning."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

# How many rows one training step sees by default.
BATCH = 64
# The share that each step's weights get in the running mean of the weights.
_AVERAGING = 0.02
# The learning rate rises over the first steps of a fit, and falls to a share of itself by the end.
# Further training goes on at that final share.
_WARM_UP_STEPS = 20
_FINAL_RATE_SHARE = 0.2
# Dropout masks are windows onto one random block of this many batches, as drawing anew is slow.
_MASK_BATCHES = 8


@dataclass
class Networks:
    """The mean of a few ReLU networks, each with a linear path from its inputs to its outputs.

    The networks minimise the absolute error by AdamW (Loshchilov and Hutter, 2019). Forecasts use
    a running mean of the weights (Polyak and Juditsky, 1992).

    Args:
        count: How many networks there are.
        hidden: The width of each hidden layer.
        learning_rate: AdamW's learning rate, at its highest.
        decay: AdamW's weight decay.
        dropout: The share of the inputs that each training step hides.
        seed: Fixes the first weights, the batches and the dropout.
        rounded: Errors smaller than this count as squared.
        batch: How many rows one training step sees.
        levels: For each output, the quantile that it aims at. By default all aim at the median.
    """

    count: int
    hidden: tuple[int, ...]
    learning_rate: float
    decay: float
    dropout: float
    seed: int
    rounded: float = 0.05
    batch: int = BATCH
    levels: tuple[float, ...] = ()

    def fit(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, steps: int) -> Self:
        """Train from random weights.

        Args:
            x: The inputs, shaped (rows, inputs). They should be near unit scale.
            y: The targets, shaped (rows, outputs), and NaN where unknown.
            weight: Rows are drawn into batches with chances in proportion to this.
            steps: How many batches each network trains on.
        """
        widths = [x.shape[1], *self.hidden, y.shape[1]]
        self.shapes_ = [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]
        self.shapes_.append((x.shape[1], y.shape[1]))
        size = sum(rows * columns for rows, columns in self.shapes_)
        self._random = np.random.default_rng(self.seed)
        self._weights = np.zeros((self.count, size), np.float32)
        for flat in self._weights:
            # The output layer, the linear path and all biases start at zero.
            for layer in self._layers(flat)[:-2]:
                layer[:-1] = self._random.normal(0, len(layer) ** -0.5, layer[:-1].shape)
        self._moments = np.zeros((self.count, 2, size), np.float32)
        self._steps = 0
        self._means = self._weights.copy()
        warm_up = np.minimum(np.arange(1, steps + 1) / _WARM_UP_STEPS, 1)
        cool_down = np.linspace(1, _FINAL_RATE_SHARE, steps)
        self._train(x, y, weight, self.learning_rate * warm_up * cool_down)
        return self

    def partial_fit(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, steps: int) -> Self:
        """Train on from the present weights, at a low rate. The arguments are those of ``fit``."""
        self._train(x, y, weight, np.full(steps, _FINAL_RATE_SHARE * self.learning_rate))
        return self

    def resumed(self, seed: int) -> Self:
        """Return a copy that ``partial_fit`` trains on from the stored ``weights_`` alone."""
        other = replace(self)
        other.shapes_ = self.shapes_
        other._random = np.random.default_rng([self.seed, seed])
        other._weights = self.weights_.astype(np.float32)
        other._moments = np.zeros((self.count, 2, other._weights.shape[1]), np.float32)
        other._steps = 0
        other._means = other._weights.copy()
        return other

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the mean of the networks' outputs, shaped (rows, outputs)."""
        # In double precision, the choice of BLAS library cannot show in a forecast.
        x = x.astype(float)
        outputs = [_forward(self._layers(flat), x)[-1] for flat in self.weights_.astype(float)]
        return np.mean(outputs, axis=0)

    def _layers(self, flat: np.ndarray) -> list[np.ndarray]:
        """Return one network's weights as views: a matrix per layer, and then the linear path.

        The last row of a layer's matrix holds its biases.
        """
        layers = []
        start = 0
        for rows, columns in self.shapes_:
            end = start + rows * columns
            layers.append(flat[start:end].reshape(rows, columns))
            start = end
        return layers

    def _train(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray, rates: np.ndarray) -> None:
        """Take one step with every network for each of the learning ``rates``."""
        from meritcast.estimators.descent import adam, loss_slope

        x = np.ascontiguousarray(x, np.float32)
        y = np.ascontiguousarray(y, np.float32)
        levels = np.array(self.levels, np.float32)
        gradient = np.empty_like(self._weights[0])
        slopes = self._layers(gradient)
        kept = (
            self._random.random((_MASK_BATCHES * self.batch, x.shape[1]), np.float32)
            >= self.dropout
        )
        masks = kept * np.float32(1 / (1 - self.dropout))
        for flat, moments, mean in zip(self._weights, self._moments, self._means, strict=True):
            layers = self._layers(flat)
            batches = self._random.choice(len(x), (len(rates), self.batch), p=weight / weight.sum())
            for step, (batch, rate) in enumerate(zip(batches, rates, strict=True), self._steps + 1):
                start = self._random.integers(len(masks) - self.batch)
                *layer_inputs, output = _forward(
                    layers, x[batch] * masks[start : start + self.batch]
                )
                slope = loss_slope(output, y[batch], self.rounded)
                if self.levels:  # The pinball loss weighs an error by its side.
                    slope *= 2 * np.where(slope > 0, 1 - levels, levels)
                _backward(layers, layer_inputs, slope, slopes)
                adam(flat, gradient, moments, mean, step, rate, self.decay, _AVERAGING)
        self._steps += len(rates)
        self.weights_ = self._means.astype(np.float16)  # Half precision halves a stored model.


def _forward(layers: list[np.ndarray], x: np.ndarray) -> list[np.ndarray]:
    """Return the input of each layer, and then the network's output."""
    *hidden_layers, output_layer, linear_path = layers
    layer_inputs = [x]
    for layer in hidden_layers:
        values = layer_inputs[-1] @ layer[:-1]
        values += layer[-1]
        layer_inputs.append(np.maximum(values, 0, out=values))
    output = layer_inputs[-1] @ output_layer[:-1] + output_layer[-1] + x @ linear_path
    return [*layer_inputs, output]


def _backward(
    layers: list[np.ndarray],
    layer_inputs: list[np.ndarray],
    slope: np.ndarray,
    slopes: list[np.ndarray],
) -> None:
    """Write the loss's slope in each weight into ``slopes``, from its ``slope`` in the output."""
    np.matmul(layer_inputs[0].T, slope, out=slopes[-1])
    for depth in reversed(range(len(layer_inputs))):
        np.matmul(layer_inputs[depth].T, slope, out=slopes[depth][:-1])
        slope.sum(axis=0, out=slopes[depth][-1])
        if depth > 0:
            slope = slope @ layers[depth][:-1].T
            slope *= layer_inputs[depth] > 0

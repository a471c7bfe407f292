"""Chronos-2 (Ansari et al., 2025): finding its weights, and forecasting with them.

Only a forecast imports torch, which is slow to import.
"""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import util
from pathlib import Path
from typing import Any

import numpy as np

from meritcast.common.errors import UnavailableError, describe
from meritcast.common.files import digest, digest_path

_FILES = ("config.json", "model.safetensors")
_HUB_ID = re.compile(r"\w[\w.-]*/[\w.-]+")
# Threads take turns at hashing and loading, so that neither is done twice.
_LOADING = threading.Lock()


def is_installed() -> bool:
    """Say whether the libraries of the extra `pretrained` are installed."""
    return all(util.find_spec(name) for name in ("chronos", "torch"))


@dataclass(frozen=True)
class Weights:
    """A folder with the model's files, and a hash of them."""

    folder: Path
    hash: str

    @classmethod
    def find(cls, name: str, revision: str | None) -> "Weights":
        """Return the weights in a folder, or else those of a model on the Hugging Face hub.

        Args:
            name: A folder, or a hub id. A model on the hub is downloaded only once.
            revision: The revision to take from the hub, or None for the newest.

        Raises:
            UnavailableError: The extra or the weights are missing.
        """
        if not is_installed():
            raise UnavailableError(
                "A pretrained model needs meritcast's extra `pretrained`. In a checkout of "
                "meritcast, run `pip install '.[pretrained]'`, or else choose another model."
            )
        folder = Path(name).expanduser()
        if not folder.is_dir() and _HUB_ID.fullmatch(name):
            folder = _from_hub(name, revision)
        if absent := [file for file in _FILES if not (folder / file).is_file()]:
            raise UnavailableError(
                f"{folder / absent[0]} is missing. Set the model's `weights` to a folder with "
                f"{' and '.join(_FILES)}, or to a hub id such as amazon/chronos-2."
            )
        stats = [(folder / file).stat() for file in _FILES]
        sizes_and_times = tuple((stat.st_size, stat.st_mtime_ns) for stat in stats)
        with _LOADING:
            return _hashed(folder.resolve(), sizes_and_times)

    def forecast(
        self, device: str, past: np.ndarray, inputs: np.ndarray, levels: Sequence[float]
    ) -> np.ndarray:
        """Return the quantiles of the target's next steps, shaped (levels, steps).

        Args:
            device: A device of torch, or "auto" for a GPU if there is one.
            past: The target so far. It may hold NaN.
            inputs: The covariates, shaped (covariates, past + steps). They may hold NaN.
            levels: The probabilities of the quantiles.
        """
        with _LOADING:
            pipeline = _pipeline(self, device)
        import torch

        now = len(past)
        task = {
            "target": past,
            "past_covariates": {str(k): values[:now] for k, values in enumerate(inputs)},
            "future_covariates": {str(k): values[now:] for k, values in enumerate(inputs)},
        }
        threads = torch.get_num_threads()
        # Forecasts run side by side already, and the order of their sums must not vary.
        torch.set_num_threads(1)
        try:
            (predicted,) = pipeline.predict([task], inputs.shape[1] - now)
        finally:
            torch.set_num_threads(threads)
        quantiles = predicted[0].numpy().astype(float)
        return np.array([np.interp(levels, pipeline.quantiles, step) for step in quantiles.T]).T


@cache
def _hashed(folder: Path, sizes_and_times: tuple[tuple[int, int], ...]) -> Weights:
    """Hash a folder's files. ``sizes_and_times`` only makes a changed file miss the cache."""
    return Weights(folder, digest(*(digest_path(folder / file) for file in _FILES)))


@cache
def _from_hub(name: str, revision: str | None) -> Path:
    """Return the folder that holds a hub model's files, after downloading any that it lacks."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    files = []
    try:
        for file in _FILES:
            path = try_to_load_from_cache(name, file, revision=revision)
            if not isinstance(path, str):
                path = hf_hub_download(name, file, revision=revision)
            files.append(path)
    except Exception as error:
        raise UnavailableError(
            f"The weights {name} are no folder here, and could not be downloaded "
            f"({describe(error)}). Check the name and the network, or set the model's `weights` "
            "to a folder that holds them."
        ) from None
    return Path(files[-1]).parent


@cache
def _pipeline(weights: Weights, device: str) -> Any:
    """Load the model onto a device, in half precision if the device is quick at that."""
    try:
        import torch
        from chronos import Chronos2Pipeline
        from transformers.utils import logging

        logging.disable_progress_bar()
        if device == "auto":
            device = "cuda" if torch.cuda.is_available() else "cpu"
        if device.startswith("cuda"):
            has_bfloat16 = torch.cuda.is_available() and torch.cuda.is_bf16_supported()
        else:
            capabilities = torch.cpu.get_capabilities()
            has_bfloat16 = any(capabilities[name] for name in capabilities if "bf16" in name)
        dtype = torch.bfloat16 if has_bfloat16 else torch.float32
        return Chronos2Pipeline.from_pretrained(weights.folder, dtype=dtype, device_map=device)
    except Exception as error:
        raise UnavailableError(
            f"The weights in {weights.folder} did not load on the device {device} "
            f"({describe(error)}). Check the model's `weights` and `device`."
        ) from None

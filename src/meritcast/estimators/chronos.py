"""Chronos-2 (Ansari et al., 2025): its weights, and a forecast, which alone imports torch."""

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
_LOADING = threading.Lock()


def is_installed() -> bool:
    return all(util.find_spec(name) for name in ("chronos", "torch"))


@dataclass(frozen=True)
class Weights:
    """A folder with the model's files, and a hash of them."""

    folder: Path
    hash: str

    @classmethod
    def find(cls, name: str, revision: str | None) -> "Weights":
        """Open a folder, or else a model on the hub, which is downloaded only once."""
        if not is_installed():
            raise UnavailableError(
                "A pretrained model needs meritcast's extra `pretrained`. In a checkout of "
                "meritcast, run `pip install '.[pretrained]'`, or else choose another model."
            )
        folder = Path(name).expanduser()
        if not folder.is_dir() and re.fullmatch(r"\w[\w.-]*/[\w.-]+", name):
            folder = _from_hub(name, revision)
        if absent := [file for file in _FILES if not (folder / file).is_file()]:
            raise UnavailableError(
                f"{folder / absent[0]} is missing. Set the model's `weights` to a folder with "
                f"{' and '.join(_FILES)}, or to a hub id such as amazon/chronos-2."
            )
        stats = [(folder / file).stat() for file in _FILES]
        with _LOADING:
            return _hashed(folder.resolve(), *((s.st_size, s.st_mtime_ns) for s in stats))

    def forecast(
        self, device: str, past: np.ndarray, inputs: np.ndarray, levels: Sequence[float]
    ) -> np.ndarray:
        """Return (levels, steps). ``inputs`` is (inputs, past + steps). Both may have NaN."""
        with _LOADING:
            pipeline = _pipeline(self, device)
        import torch

        task = {
            "target": past,
            "past_covariates": {str(k): each[: len(past)] for k, each in enumerate(inputs)},
            "future_covariates": {str(k): each[len(past) :] for k, each in enumerate(inputs)},
        }
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # forecasts run side by side, and their sums must not vary
        try:
            steps = inputs.shape[1] - len(past)
            (made,) = pipeline.predict([task], steps)
        finally:
            torch.set_num_threads(threads)
        quantiles = made[0].numpy().astype(float)
        return np.array([np.interp(levels, pipeline.quantiles, step) for step in quantiles.T]).T


@cache
def _hashed(folder: Path, *states: tuple[int, int]) -> Weights:
    return Weights(folder, digest(*(digest_path(folder / file) for file in _FILES)))


@cache
def _from_hub(name: str, revision: str | None) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        files = [
            found
            if isinstance(found := try_to_load_from_cache(name, file, revision=revision), str)
            else hf_hub_download(name, file, revision=revision)
            for file in _FILES
        ]
    except Exception as error:
        raise UnavailableError(
            f"The weights {name} are no folder here, and could not be downloaded "
            f"({describe(error)}). Check the name and the network, or set the model's `weights` "
            "to a folder that holds them."
        ) from None
    return Path(files[-1]).parent


@cache
def _pipeline(weights: Weights, device: str) -> Any:
    try:
        import torch
        from chronos import Chronos2Pipeline
        from transformers.utils import logging

        logging.disable_progress_bar()
        if device == "auto":
            device = "cuda" if torch.cuda.is_available() else "cpu"
        if device.startswith("cuda"):
            is_quick = torch.cuda.is_available() and torch.cuda.is_bf16_supported()
        else:
            is_quick = any(v for k, v in torch.cpu.get_capabilities().items() if "bf16" in k)
        dtype = torch.bfloat16 if is_quick else torch.float32
        return Chronos2Pipeline.from_pretrained(weights.folder, dtype=dtype, device_map=device)
    except Exception as error:
        raise UnavailableError(
            f"The weights in {weights.folder} did not load on the device {device} "
            f"({describe(error)}). Check the model's `weights` and `device`."
        ) from None

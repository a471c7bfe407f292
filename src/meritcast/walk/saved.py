"""A trained model's folder. Nothing in it is pickled, and the same model gives the same bytes.

- ``model.json`` has the product, the recipe, and the names of all arrays.
- ``arrays.npz`` has what changes every day: the calibration, and the summary of the history.
- ``fits/`` has a file for each fitted model, named after its content. The file stays the same
  until that model learns again, so several versions can share it.
- ``models/`` has any files of the user's that the recipe runs.
"""

import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from meritcast.common.errors import InputError
from meritcast.common.files import digest, read_json, replacing, write_json
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.composition import Fitted
from meritcast.forecasting.own_model import find_files
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.state import pack, unpack
from meritcast.market.extremes import Extremes
from meritcast.market.rules import Rules
from meritcast.market.suspects import Past
from meritcast.products import product_class
from meritcast.walk.learnt import Learnt
from meritcast.walk.screening import PendingSummary, Summary

HEADER = "model.json"
ARRAYS = "arrays.npz"
FITS = "fits"
_FORMAT = 2
_FORMATS_WITH_A_RECIPE = (1, _FORMAT)


def save(
    folder: Path, learnt: Learnt, summary: Summary | PendingSummary, facts: dict[str, Any]
) -> None:
    """Replace ``folder`` by a trained model. ``facts`` are further JSON values for its header."""
    arrays: dict[str, np.ndarray] = {}
    files: dict[str, bytes] = {}
    header = {
        "format": _FORMAT,
        **facts,
        "earlier": pack([[name, vars(past)] for name, past in summary.columns.items()], arrays),
        "extremes": pack(asdict(summary.extremes), arrays),
        **_describe(learnt, arrays, files),
    }
    files[ARRAYS] = _npz(arrays)
    with replacing(folder) as scratch:
        write_json(scratch / HEADER, header)
        for name, content in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(content)


def load(folder: Path) -> tuple[Learnt, Summary, dict[str, Any]]:
    """Return what ``save`` was given. The facts are among the keys of the returned header."""
    header = read_json(folder / HEADER, _FORMAT)
    with _opened(folder / ARRAYS) as file:
        arrays = dict(file)
        earlier = {name: Past(**fields) for name, fields in unpack(header["earlier"], arrays)}
        extremes = Extremes(**unpack(header["extremes"], arrays))
    return _restore(folder, header, arrays), Summary(earlier, extremes), header


def saved_recipe(folder: Path) -> Recipe:
    """Return a saved model's recipe, without loading the model."""
    return Recipe(**read_json(folder / HEADER, *_FORMATS_WITH_A_RECIPE)["recipe"])


def _describe(
    learnt: Learnt, arrays: dict[str, np.ndarray], files: dict[str, bytes]
) -> dict[str, Any]:
    """Return the header's keys for one product, and add to the ``arrays`` and ``files``."""
    product = learnt.catalog.product
    recipe = learnt.fitted.recipe
    files |= {file.path: file.source for file in learnt.catalog.files(recipe)}
    header = {
        "product": product.name,
        "params": product.params.read_by("train"),
        "rules": product.rules.model_dump(mode="json", exclude_defaults=True),
        "recipe": recipe.model_dump(mode="json"),
        "seed": learnt.fitted.model.seed,
        "fit": _describe_fit(learnt.fitted, files),
        "calibration": pack(learnt.calibrator.state, arrays),
    }
    if learnt.base:
        header["base"] = _describe(learnt.base, arrays, files)
    return header


def _describe_fit(fitted: Fitted, files: dict[str, bytes]) -> dict[str, Any]:
    """Return the names of the files of a model and its members, and add them to ``files``."""
    arrays: dict[str, np.ndarray] = {}
    arrays["learnt"] = np.array(json.dumps(pack(fitted.model.state, arrays)).encode())
    content = _npz(arrays)
    name = f"{FITS}/{digest(content)}.npz"
    files[name] = content
    members = [_describe_fit(member, files) if member else None for member in fitted.members]
    return {"file": name, "members": members}


def _restore(folder: Path, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Learnt:
    base = _restore(folder, header["base"], arrays) if "base" in header else None
    kind = product_class(header["product"])
    base_params = base.catalog.product.params if base else None
    product = kind(Rules(**header["rules"]), kind.Params(**header["params"]), base_params)
    catalog = Catalog(product, find_files(folder), base.fitted.recipe if base else None)

    def restore_fit(recipe: Recipe, fit: dict[str, Any]) -> Fitted:
        model = catalog.model(recipe, header["seed"])
        with _opened(folder / fit["file"]) as file:
            model.state = unpack(json.loads(file["learnt"].item()), file)
        members = [
            restore_fit(member, member_fit) if member_fit else None
            for member, member_fit in zip(recipe.members, fit["members"], strict=True)
        ]
        return Fitted(recipe, model, tuple(members))

    fitted = restore_fit(Recipe(**header["recipe"]), header["fit"])
    calibrator = catalog.calibrator(fitted.recipe)
    with _reading(folder / ARRAYS):
        calibrator.state = unpack(header["calibration"], arrays)
    return Learnt(catalog, fitted, calibrator, base)


def _npz(arrays: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return file.getvalue()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with _reading(path), np.load(path, allow_pickle=False) as file:
        yield file


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, EOFError, KeyError, ValueError, BadZipFile, zlib.error):
        raise InputError(f"{path} is missing or damaged. Train it again.") from None

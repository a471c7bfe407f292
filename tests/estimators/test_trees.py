import json
import pickle

import lightgbm
import numpy as np
import pytest

from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.state import pack, unpack


def fit(rows=2000, holes=0.1):
    """Return fitted trees, and new inputs with gaps."""
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, 6)).round(1)
    new = random.normal(size=(500, 6)).round(1)
    y = x[:, 0] * x[:, 1] + np.sign(x[:, 2])
    x[random.random(x.shape) < holes] = np.nan
    new[random.random(new.shape) < 0.2] = np.nan
    return BoostedTrees(40, 0).fit(x, y, np.ones(rows)), new


def saved(trees):
    arrays = {}
    header = json.dumps(pack(trees, arrays))
    return header, {key: array.tobytes() for key, array in arrays.items()}


def reloaded(trees):
    arrays = {}
    return unpack(pack(trees, arrays), arrays)


@pytest.mark.parametrize(("rows", "holes"), [(2000, 0.1), (2000, 0), (30, 0)])
def test_the_stored_trees_forecast_as_the_trained_ones_do(rows, holes, capfd):
    fitted, new = fit(rows, holes)
    np.testing.assert_array_equal(reloaded(fitted).predict(new), fitted.predict(new))
    assert capfd.readouterr() == ("", "")


def test_the_same_fit_is_always_saved_alike():
    fitted, new = fit()
    loaded = reloaded(fitted)
    loaded.predict(new)
    assert saved(fitted) == saved(fitted) == saved(loaded) == saved(fit()[0])


def test_the_stored_text_is_small_and_among_the_compressed_arrays():
    fitted, _ = fit()
    header, arrays = saved(fitted)
    assert len(header) < 300
    assert sum(map(len, arrays.values())) < 0.7 * len(fitted._booster.model_to_string())


def test_a_loaded_model_builds_its_booster_once(monkeypatch):
    fitted, new = fit()
    loaded = reloaded(fitted)
    build = lightgbm.Booster
    texts = []

    def counted(model_str):
        texts.append(model_str)
        return build(model_str=model_str)

    monkeypatch.setattr(lightgbm, "Booster", counted)
    loaded.predict(new)
    loaded.predict(new)
    assert len(texts) == 1


def test_loaded_trees_can_be_sent_to_another_process():
    fitted, new = fit()
    loaded = reloaded(fitted)
    expected = loaded.predict(new)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(loaded)).predict(new), expected)

"""The recommended model."""

from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings


class EnsembleSettings(BlendSettings):
    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """Trees and networks err differently, so their mean beats each of them."""

    Settings = EnsembleSettings
    follows_base = True


MODEL = Ensemble

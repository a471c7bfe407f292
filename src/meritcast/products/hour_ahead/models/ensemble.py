"""The recommended model."""

from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings


class EnsembleSettings(BlendSettings):
    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """Trees and a network. On past years, adding `mars` or `regime_arx` to them did not help."""

    Settings = EnsembleSettings


MODEL = Ensemble

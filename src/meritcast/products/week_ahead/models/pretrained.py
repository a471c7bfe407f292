"""A pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import Pretrained


class PretrainedWeek(Pretrained):
    """Chronos-2, without any training. Lead 1 is the forecast of `day_ahead`.

    Settings:
        weights: A hub id, or a folder with the model's files.
        revision: The revision of the weights on the hub.
        context_days: How many days of prices the model reads.
        device: Where the model runs. "auto" takes a GPU if there is one.
    """

    follows_base = True
    base_model = "pretrained"


MODEL = PretrainedWeek

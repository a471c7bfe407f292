"""A pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import Pretrained


class PretrainedWeek(Pretrained):
    follows_base, base_model = True, "pretrained"


MODEL = PretrainedWeek

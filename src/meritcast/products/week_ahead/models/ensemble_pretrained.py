"""The ensemble, combined with a pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import WithPretrained


class WeekWithPretrained(WithPretrained):
    follows_base, base_model = True, "ensemble_pretrained"


MODEL = WeekWithPretrained

"""The manual's templates for Home Assistant, which are Jinja's."""

import json
import re

import pytest
from jinja2 import Template

from meritcast.common.yaml import parse_yaml
from meritcast.server.state import Reported
from tests.support import ROOT

MANUAL = (ROOT / "docs/serving.md").read_text()
RECIPE = parse_yaml(re.search(r"```yaml\n(rest_command:.*?)```", MANUAL, re.DOTALL)[1], "")
SENSORS = {"sensor.battery_level": "37", "sensor.house_load": "9000", "sensor.solar_power": "1000"}


def test_the_posted_charge_is_what_the_route_takes():
    body = Template(RECIPE["rest_command"]["battery_charge"]["payload"]).render(states=SENSORS.get)
    assert Reported.model_validate(json.loads(body)).stated == {"stored_percent": 37}


@pytest.mark.parametrize(
    ("now", "watts"),
    [
        ({"power_w": -3000}, -3000),
        ({"power_w": -3000, "grid_limit_w": None}, -3000),
        ({"power_w": -3000, "grid_limit_w": 9000}, -1000),
        ({"power_w": 0, "grid_limit_w": 6000}, 2000),
        ({"power_w": 500, "self_use": True}, 8000),
    ],
)
def test_the_battery_follows_the_plan_and_gives_way_to_the_limit(now, watts):
    template = Template(RECIPE["automation"][1]["actions"][0]["data"]["value"])
    assert float(template.render(states=SENSORS.get, state_attr=lambda *_: now)) == watts

"""Keep a market's files just as they came, so that DVC versions them."""

import meritcast

with meritcast.stage("fetch") as stage:
    stage.save(meritcast.fetch(stage.files["market"]))

"""Write a market's page in reports/."""

import meritcast

with meritcast.stage("report") as stage:
    stage.project.report(stage.market)

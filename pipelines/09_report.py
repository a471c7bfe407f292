"""Write a market's page in reports/."""

import meritcast


def report(stage: meritcast.Stage) -> None:
    stage.project.report(stage.market)


meritcast.run_step("report", report)

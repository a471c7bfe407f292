"""The end of a run, or its early stop: telling those whom `notify` lists."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, describe
from meritcast.project.jobs import Job
from meritcast.project.locks import registry_lock
from meritcast.project.paths import ProjectPaths, experiment
from meritcast.project.recipients import recipients
from meritcast.project.roster import roster
from meritcast.report.alerts import Alert
from meritcast.report.bulletin import Bulletin
from meritcast.report.status import statuses
from meritcast.report.status_text import SharedAlert, shared_alerts


def send_notices(project: ProjectPaths, stopped: str = "") -> None:
    """Send what is new. ``stopped`` is why the run ended early, if it did."""
    try:
        listed = recipients(read_yaml(project.params).get("notify"))
    except (InputError, ValueError):  # `scan` reports a mistake in `notify`.
        return
    if not listed or experiment():
        return
    from meritcast.operation.notices import notify

    with registry_lock(project):
        if stopped:
            alert = Alert(kind="failed", subject="run", values={"cause": stopped})
            return notify(project, listed, [SharedAlert("meritcast", ("run",), alert)], None)
        bulletins = {
            name: Bulletin.or_empty(project.of_market(name).bulletin) for name in roster(project)
        }
        faults = []
        for market, bulletin in bulletins.items():
            faults += shared_alerts(statuses(bulletin.healths), bulletin.plans)
            report = Job("report", project.of_market(market))
            for failure in report.failures:
                alert = Alert(kind="failed", subject="report", values={"cause": failure.message})
                faults.append(SharedAlert(market, ("report",), alert))
        notify(project, listed, faults, bulletins)


@contextmanager
def telling_of_a_stop(project: ProjectPaths) -> Iterator[None]:
    """Send a notice if the block raises an error, and then let the error go on."""
    try:
        yield
    except Exception as error:
        with suppress(OSError):  # A full disk may be what stopped the run.
            send_notices(project, f"The run stopped: {describe(error)}")
        raise

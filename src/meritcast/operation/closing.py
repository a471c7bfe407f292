"""The end of a run, or its early stop: telling those whom `notify` lists."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, describe
from meritcast.project.locks import registry_lock
from meritcast.project.paths import ProjectPaths, experiment
from meritcast.project.recipients import recipients
from meritcast.project.roster import roster
from meritcast.project.summary import stage_failures
from meritcast.report.bulletin import Bulletin


def send_notices(project: ProjectPaths, stopped: Sequence[str] = ()) -> None:
    """``stopped`` is why the run ended early, if it did."""
    try:
        listed = recipients(read_yaml(project.params).get("notify"))
    except (InputError, ValueError):  # which `scan` reports
        return
    if not listed or experiment():
        return
    from meritcast.operation.notices import notify

    with registry_lock(project):
        if stopped:
            return notify(project, listed, stopped, None)
        bulletins = {m: Bulletin.or_empty(project.of_market(m).bulletin) for m in roster(project)}
        faults = [line for bulletin in bulletins.values() for line in bulletin.alert_lines]
        for market, message in stage_failures(project):
            if not any(message in line for line in faults):
                faults.append(f"{market}: {message}")
        notify(project, listed, faults, bulletins)


@contextmanager
def telling_of_a_stop(project: ProjectPaths) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        with suppress(OSError):  # such as a full disk, which may be the cause
            send_notices(project, [f"The run stopped: {describe(error)}"])
        raise

"""Sending notices through apprise, each once. An address never reaches a file or a message."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from meritcast.common.config import Stored
from meritcast.common.files import digest
from meritcast.operation import events
from meritcast.operation.events import Event
from meritcast.project.paths import ProjectPaths
from meritcast.project.recipients import Recipient, Topic
from meritcast.report.bulletin import Bulletin
from meritcast.report.status_text import SharedAlert

_VARIABLE = re.compile(r"\{env:(\w+)\}")


class Sent(Stored):
    """The events that have been sent: by a hash of the recipient, and then by their names."""

    events: dict[str, dict[str, Event]] = {}


def notify(
    project: ProjectPaths,
    recipients: Sequence[Recipient],
    faults: Sequence[SharedAlert],
    bulletins: dict[str, Bulletin] | None,
) -> None:
    """Send what is new. Without ``bulletins`` the run has stopped early, and knows only faults."""
    before = Sent.or_empty(project.notices).events
    after = {}
    for number, recipient in enumerate(recipients, 1):
        found = events.faults(faults)
        for market, bulletin in (bulletins or {}).items():
            found += events.plans(bulletin)
            if "prices" in recipient.about:
                found += events.prices(project.of_market(market), bulletin, recipient.probability)
        key = digest(recipient.url, recipient.about)
        current = {event.name: event for event in found}
        sent = dict(before.get(key, {}))
        if bulletins is not None:
            # A fault that has cleared is forgotten, so that it is news if it comes again.
            sent = {name: event for name, event in sent.items() if name in current}
        for topic in dict.fromkeys(recipient.about):
            of_topic = [event for event in current.values() if event.topic == topic]
            news = [event for event in of_topic if _is_due(event, sent.get(event.name))]
            if not news:
                continue
            if problem := _send(recipient.url, topic, news):
                print(
                    f"Notices about {topic} were not sent to entry {number} of `notify`, as "
                    f"{problem}. The next run tries again.",
                    file=sys.stderr,
                )
                continue
            sent |= {event.name: event for event in news}
        after[key] = sent
        Sent(events=before | after).save(project.notices)
    Sent(events=after).save(project.notices)


def _is_due(event: Event, sent: Event | None) -> bool:
    return bool(event.text) and (event.differs_much(sent) if sent else event.is_news)


def _send(template: str, topic: Topic, news: Sequence[Event]) -> str:
    """Send the events as one notice. Return why that failed, or nothing if it worked."""
    import apprise

    logging.getLogger("apprise").disabled = True  # Its warnings quote addresses.
    if unset := [name for name in _VARIABLE.findall(template) if not os.environ.get(name)]:
        return f"the environment variable {unset[0]} is not set"
    sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
    with suppress(Exception):  # Whatever a service does, the run goes on.
        if not sender.add(_VARIABLE.sub(lambda found: os.environ[found[1]].strip(), template)):
            return "apprise does not understand its address (a webhook's starts with json://)"
        for service in sender:
            service.overflow_mode = apprise.OverflowMode.SPLIT
        kind = apprise.NotifyType.WARNING if topic == "faults" else apprise.NotifyType.INFO
        body = "\n".join(event.text for event in news)
        if sender.notify(body, f"meritcast: {topic}", kind, apprise.NotifyFormat.TEXT):
            return ""
    return "the service refused them or did not answer"

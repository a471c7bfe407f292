"""What the stand-ins of several services share."""

import io
import zipfile

import pandas as pd

TOKEN = "0a1b2c3d-entsoe-token"
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
NOT_FOUND, TOO_FAST = (404, "no content available"), (429, "Too Many Requests")
QUARTER_HOURS_FROM = pd.Timestamp("2025-10-01", tz="Europe/Berlin")


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tags(**texts):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts.items())

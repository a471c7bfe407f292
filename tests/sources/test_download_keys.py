"""An API key reaches no message and no file."""

import gzip
from pathlib import Path

import pytest

from meritcast.common.errors import InputError
from meritcast.sources.address import typed_keys
from meritcast.sources.formats.containers import unpack
from tests.sources.download_site import DAYS
from tests.sources.test_layouts import zipped

KEY = "s3cr3t/+Key=4711"


def test_a_key_reaches_no_message_and_no_file(site, monkeypatch, capsys):
    monkeypatch.setenv("KEY", KEY)
    site.pages[DAYS[0]] = (403, "Bad request: ECHO", {})
    site.pages[DAYS[1]] = "<html>No page at ECHO</html>"
    site.pages[DAYS[2]] = f"Asked: ECHO\n{site.pages[DAYS[2]]}"
    values, notes = site.read("{start:%F}?key={env:KEY}", headers={"X-Key": "Key {env:KEY}"})
    assert (values, site.headers["X-Key"], "4711" in site.asked[0]) == (
        [2, 3, 4, 5, 6],
        f"Key {KEY}",
        True,
    )
    stored = [f"{file} {file.read_text()}" for file in Path("archive").glob("*/*")]
    assert "4711" not in " ".join([notes, *stored, *capsys.readouterr()])
    assert "Bad request" in notes


@pytest.mark.parametrize(
    "pack",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: zipped(**{"a.csv": text, "readme.txt": text}),
        lambda text: zipped(**{"a.gz": gzip.compress(text.encode("utf-16"))}),
    ],
)
@pytest.mark.parametrize("key", [KEY, "k4711"])
def test_a_key_in_a_packed_reply_is_not_stored(site, monkeypatch, pack, key):
    monkeypatch.setenv("KEY", key)
    site.pages, site.pack = {day: f"Asked: ECHO\n{site.pages[day]}" for day in DAYS}, pack
    assert site.read("{start:%F}?key={env:KEY}")[0] == [*range(7)]
    stored = [data for f in Path("archive").glob("*/2*") for data, _ in unpack(f.read_bytes(), "")]
    assert len(stored) == 7
    assert all(b"key=***" in data.replace(b"\0", b"") for data in stored)


@pytest.mark.parametrize(
    ("path", "headers", "place"),
    [
        *((f"?a=1&{name}=Kq4711", {}, "url") for name in ("securityToken", "api_key", "apikey")),
        ("", {"Ocp-Apim-Subscription-Key": "Kq4711"}, "headers.Ocp-Apim-Subscription-Key"),
        ("", {"X-Access": "Bearer Kq4711"}, "headers.X-Access"),
    ],
)
def test_a_typed_key_is_refused_and_not_shown(site, path, headers, place):
    with pytest.raises(InputError, match=rf"m.yaml.*sources.0.{place}.*{{env:NAME}}") as refusal:
        site.read("{start:%F}" + path, headers=headers)
    assert ("4711" in str(refusal.value), site.asked) == (False, [])


def test_only_keys_and_passwords_count_as_typed_keys():
    assert typed_keys("https://me:p%40ss@example.org/a?token=abc", {}) == ["p%40ss", "abc"]
    url = "https://me:{env:P}@example.org/a?authority=CISO&sortKey=time&design=1&key={env:KEY}"
    assert not typed_keys(url, {"Accept": "text/csv", "Authorization": "Bearer {env:KEY}"})

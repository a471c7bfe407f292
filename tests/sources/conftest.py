import json

import pytest

from meritcast.sources.assemble import read_market
from tests.sources.download_site import site

__all__ = ["site"]


@pytest.fixture
def read(tmp_path):
    """Write ``text`` and a market file for it, and return the market's table."""

    def run(text, source=None, name="prices.csv", others=(), **terms):
        data = text if isinstance(text, bytes) else text.encode()
        (tmp_path / name).write_bytes(data)
        first = {"files": name, "columns": {"price": "price"}, **(source or {})}
        spec = {"timezone": "Europe/Berlin", "sources": [first, *others], **terms}
        (tmp_path / "market.yaml").write_text(json.dumps(spec, indent=1))
        return read_market(tmp_path / "market.yaml").table

    return run

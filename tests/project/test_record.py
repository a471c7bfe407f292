"""The record and the issued files mend each other, whichever byte is damaged."""

import shutil
from pathlib import Path

import pytest

from meritcast.common.packs import write_pack
from meritcast.project import record
from meritcast.project.paths import ProjectPaths

PROJECT = ProjectPaths(Path())
ISSUED = {
    "forecasts/small/day_ahead/2024-04-25T0900Z/about.json": '{"a": 1}\n',
    "forecasts/small/day_ahead/2024-04-25T0900Z/forecast.csv": "time,forecast\n" * 9,
    "plans/store/2024-04-25T0900Z-001/about.json": '{"a": 2}\n',
    "plans/store/2024-04-25T0900Z-001/plan.csv": "time,earned\n1,992\n",
    "ledger/small-day_ahead.json": "{}\n",
}
PLAN = Path("plans/store/2024-04-25T0900Z-001/plan.csv")


@pytest.fixture(autouse=True)
def _packed(_own_folder):
    Path("params.yaml").write_text("markets: {small: small.yaml}\nassets: {store: store.yaml}")
    for name, text in ISSUED.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    record.pack(PROJECT)


def on_a_new_machine():
    for folder in ("forecasts", "plans", "ledger"):
        shutil.rmtree(folder)
    record.restore(PROJECT)
    found = (f for folder in ("forecasts", "plans", "ledger") for f in Path(folder).rglob("*"))
    return {file.as_posix(): file.read_text() for file in found if file.is_file()}


@pytest.mark.parametrize("pattern", ["issued-*.zip", "ledgers.zip"])
def test_a_pack_with_any_byte_flipped_is_packed_again(pattern):
    (pack,) = PROJECT.record.glob(pattern)
    sound = {file: file.read_bytes() for file in PROJECT.record.iterdir()}
    for position in range(len(sound[pack])):
        shutil.rmtree(PROJECT.record)
        PROJECT.record.mkdir()
        for file, data in sound.items():
            flipped = bytearray(data)
            flipped[position % len(data)] ^= 0x55 if file == pack else 0
            file.write_bytes(flipped)
        record.restore(PROJECT)
        record.pack(PROJECT)
        assert on_a_new_machine() == ISSUED, position


@pytest.mark.parametrize(
    "harm",
    [
        lambda: PLAN.write_text(ISSUED[PLAN.as_posix()].replace("992", "393")),
        PLAN.unlink,
        lambda: shutil.rmtree(PLAN.parent),
        lambda: shutil.rmtree("plans"),
    ],
)
def test_a_changed_or_deleted_plan_is_restored_and_never_packed(harm):
    harm()
    record.pack(PROJECT)
    record.restore(PROJECT)
    assert PLAN.read_text() == ISSUED[PLAN.as_posix()]


def test_a_restore_writes_only_the_record():
    names = [".meritcast/parsed/a", "plans/store/../../params.yaml", "plans/store/1Z/run.py"]
    for pack in ("issued-later.zip", "ledgers.zip"):
        write_pack(PROJECT.record / pack, dict.fromkeys([*names, "ledger/../x.json"], b"x"))
    assert on_a_new_machine().keys() == ISSUED.keys() - {"ledger/small-day_ahead.json"}
    assert {path.name for path in Path().iterdir()} == {
        "params.yaml",
        "outputs",
        "forecasts",
        "plans",
    }
    assert Path("params.yaml").read_text() != "x"


def test_a_pack_that_reaches_a_new_machine_unreadable_alerts():
    (pack,) = PROJECT.record.glob("issued-*.zip")
    pack.write_bytes(pack.read_bytes()[:-30])
    on_a_new_machine()
    record.pack(PROJECT)
    (alert,) = record.losses(PROJECT)
    assert pack.stem in alert.subject

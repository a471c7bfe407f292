import os
import re
import signal
from pathlib import Path

import pytest

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.common.files import recover, replacing


def replace_folder(text):
    with replacing(Path("model")) as scratch:
        scratch.mkdir()
        (scratch / "file").write_text(text)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_kill_while_a_folder_is_replaced_leaves_the_old_or_the_new_one(renames):
    replace_folder("old")
    if (child := os.fork()) == 0:
        rename, done = Path.replace, []

        def doomed(self, target):
            if len(done) < renames:
                done.append(rename(self, target))
            if len(done) == renames:
                os.kill(os.getpid(), signal.SIGKILL)

        Path.replace = doomed
        replace_folder("new")
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    recover(Path("model"))
    assert Path("model/file").read_text() == ("new" if renames == 2 else "old")


def doubling(first, each):
    return "\n".join([f"a0: &a0 {first}", *(f"a{k + 1}: &a{k + 1} {each(k)}" for k in range(40))])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (doubling("[1]", lambda k: f"[*a{k}, *a{k}]"), "over 20,000 values"),
        (doubling("{x: 1}", lambda k: f"{{<<: [*a{k}, *a{k}]}}"), "over 20,000 values"),
        ("a: &a [*a]", "over 20,000 values"),
        ("a: " + "[" * 50_000 + "]" * 50_000, "over 20 levels"),
        ("a: " + "x" * 200_000, "over 128 kB"),
    ],
    ids=["aliases", "merges", "circle", "brackets", "long"],
)
def test_yaml_past_a_limit_gets_a_short_refusal(text, cause):
    Path("m.yaml").write_text(text)
    with pytest.raises(InputError, match=f"m.yaml.*{re.escape(cause)}") as refusal:
        read_yaml(Path("m.yaml"))
    assert len(str(refusal.value)) < 200

"""How a process of ours starts and ends, whether it is the command or a stage's script."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from meritcast.common.environment import load_keys
from meritcast.common.errors import InputError, describe


def collect_seldom() -> None:
    """Collect garbage seldom. Doing so while libraries load, and at exit, costs a second."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


@contextmanager
def as_command() -> Iterator[None]:
    """Exit with status 2 and one message on bad input, in place of a traceback."""
    collect_seldom()
    # Arrow's own allocator reserves a gigabyte of addresses, which counts under a cap on memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        load_keys()
        yield
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has left, as in `meritcast read ... | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(f"meritcast: {describe(error)}", file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        print("meritcast: interrupted.", file=sys.stderr)
        raise SystemExit(130) from None

"""``meritcast stage``: what dvc.yaml calls."""

import importlib
import inspect
from argparse import Namespace

from meritcast.common.errors import InputError


def run(arguments: Namespace) -> None:
    stage = importlib.import_module(f"meritcast.pipeline.{arguments.stage}").run
    if len(wanted := inspect.signature(stage).parameters) != len(arguments.subjects):
        raise InputError(f"stage {arguments.stage} takes: {' '.join(wanted).upper() or 'nothing'}.")
    try:
        stage(*arguments.subjects)
    except InputError as error:
        raise InputError(": ".join([*arguments.subjects[:1], str(error)])) from None

"""Each command's function, which takes the options and returns the exit status."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from itertools import count

from . import series_commands, solve_command


def _reproduce(options: Namespace) -> int:
    from .._paper.reproduce import STAGE_COUNT, reproduce

    stages = count(1)

    def announce(stage: str) -> None:
        print(f"[{next(stages)}/{STAGE_COUNT}] {stage}", file=sys.stderr, flush=True)

    checks = reproduce(options.out, announce)
    for claim, passed in checks:
        print(f"{'passed' if passed else 'FAILED'}  {claim}")
    print(f"\nThe report is {options.out / 'report.md'}")
    return 0 if all(check.passed for check in checks) else 1


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "linearize": series_commands.linearize,
    "expand": series_commands.expand,
    "multiply": series_commands.multiply,
    "mu": series_commands.mu,
    "bound": series_commands.bound,
    "solve": solve_command.solve,
    "reproduce": _reproduce,
}

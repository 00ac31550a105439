"""Do what a page of the manual says, in the working directory. For the tests and the pictures."""

import re
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path

from pypsa_chp.cli import main

ROOT = Path(__file__).parents[1]


def follow(page: str, adapt: Callable[[list[str]], list[str]] = list) -> dict:
    """Run the page's code and commands and write its files. Return the names of its code.

    `adapt` may change the arguments of `pypsa-chp`, or return none to skip that command.
    """
    names: dict = {}
    text = (ROOT / page).read_text("utf-8")
    for kind, file, body in re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', text, re.S):
        if kind == "python":
            exec(body, names)
        elif file:
            Path(file).write_text(body, "utf-8")
        elif kind == "sh":
            for line in body.splitlines():
                _run(*shlex.split(line, comments=True), adapt=adapt)
    return names


def _run(program: str, *arguments: str, adapt: Callable[[list[str]], list[str]]) -> None:
    if program == "cp":
        for source in arguments[:-1]:
            shutil.copy(ROOT / source, arguments[-1])
    elif program == "rm":
        for file in arguments:
            Path(file).unlink()
    elif program == "pypsa-chp" and (adapted := adapt(list(arguments))) and main(adapted):
        raise RuntimeError(f"pypsa-chp {shlex.join(adapted)} has failed.")

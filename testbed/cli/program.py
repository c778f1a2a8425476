"""The `vndn` program: finds the tasks, parses the command line, and turns errors into exit codes.

Bad input exits with 2 and a failed run with 1, each with one message and no traceback.
"""

import importlib
import os
import pkgutil
import signal
import sys
from copy import copy
from importlib.metadata import version
from types import FrameType, ModuleType
from typing import Any, NoReturn

from invoke.collection import Collection
from invoke.exceptions import Exit, ParseError
from invoke.parser.argument import Argument
from invoke.parser.parser import Parser
from invoke.program import Program
from invoke.tasks import Task

from testbed.cli import tasks
from testbed.config.errors import InputError, RunError, unknown


def collect(more: tuple[ModuleType, ...]) -> Collection:
    """Every task in a module of `testbed.cli.tasks`, or in one of `more`."""
    collection = Collection()
    names = [f"{tasks.__name__}.{found.name}" for found in pkgutil.iter_modules(tasks.__path__)]
    for module in (*map(importlib.import_module, names), *more):
        for value in vars(module).values():
            if isinstance(value, Task):
                fresh = copy(value)
                fresh.help = dict(value.help)  # invoke empties it as it reads the options
                collection.add_task(fresh)
    return collection


class _Program(Program):
    def core_args(self) -> list[Argument]:
        # invoke's other options steer shell commands, and no task runs one through invoke.
        kept = {"help", "list", "version"}
        return [argument for argument in super().core_args() if argument.name in kept]

    def run_task(self, argv: list[str]) -> None:
        self.argv = argv
        assert self.namespace is not None
        self.collection = self.scoped_collection = self.namespace
        self.list_format = "flat"
        self.list_root = self.list_depth = None
        self.parser = Parser(self.collection.to_contexts())
        words = argv[1:]
        if not words or words[0] in ("-h", "--help", "-l", "--list"):
            self.print_help()
        elif words[0] in ("-V", "--version"):
            self.print_version()
        elif words[0] not in self.collection:
            raise unknown("task", words[0], self.collection.task_names)
        elif "--help" in words or "-h" in words:
            self.print_task_help(words[0])
        else:
            task = self.collection[words[0]]
            task.body(None, **self._arguments(words))

    def _arguments(self, words: list[str]) -> dict[str, Any]:
        context = self.parser.contexts[words[0]]
        for word, following in zip(words[1:], [*words[2:], "--"], strict=False):
            flag = word.partition("=")[0]
            if flag.startswith("--") and flag not in (*context.flags, *context.inverse_flags):
                raise unknown(f"option of {words[0]}", flag, context.flags)
            if word in context.flags and context.flags[word].takes_value and following[:2] == "--":
                raise InputError(f"{word} needs a value")
        try:
            parsed = self.parser.parse_argv(words)
        except ParseError as error:
            raise InputError(f"{error}. See `{self.binary} {words[0]} --help`") from None
        if len(parsed) > 1:
            raise InputError(f"unexpected '{parsed[1].name}': give one task at a time")
        return dict(parsed[0].as_kwargs)


def _interrupt(signal_number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def _fail(message: object, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main(*more_tasks: ModuleType, binary: str = "vndn") -> None:
    """Run the task that the command line names."""
    # So that `finally` blocks stop child processes on SIGTERM as they do on Ctrl-C.
    signal.signal(signal.SIGTERM, _interrupt)
    program = _Program(
        name="vndn-testbed",
        binary=binary,
        version=version("vndn-testbed"),
        namespace=collect(more_tasks),
    )
    try:
        program.run_task(sys.argv)
        sys.stdout.flush()
    except InputError as error:
        _fail(error, 2)
    except RunError as error:
        _fail(error, 1)
    except Exit as done:
        sys.exit(done.code)
    except KeyboardInterrupt as interruption:
        _fail(str(interruption) or "interrupted", 130)
    except BrokenPipeError:
        # The reader of our output, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 1)

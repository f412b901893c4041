import faulthandler
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import slqmc

ROOT = Path(__file__).resolve().parents[3]
PAPER = ROOT / "examples" / "paper.toml"


@pytest.fixture(autouse=True)
def no_hang():
    """Ends the run at a test that takes too long, and hears Ctrl-C even in the background."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    faulthandler.dump_traceback_later(300, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def paper():
    return slqmc.read_problem(PAPER)


@pytest.fixture
def binary():
    return Path(os.environ.get("SLQMC", ROOT / "target" / "debug" / "slqmc")).resolve()


@pytest.fixture
def command_line(binary):
    """The JSON of a command on the paper's problem."""

    def run(command, *flags):
        output = subprocess.check_output([binary, command, PAPER, *flags, "--json"])
        return json.loads(output)

    return run

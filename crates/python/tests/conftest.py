import json
import os
import subprocess
from pathlib import Path

import pytest

import slqmc

ROOT = Path(__file__).resolve().parents[3]
PAPER = ROOT / "examples" / "paper.toml"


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

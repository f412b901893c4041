"""Runs the manual's examples, each page in an empty folder, and follows its links."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = [
    "README.md",
    "docs/simulators.md",
    "docs/guide.md",
    "docs/clusters.md",
    "docs/python.md",
]


def run_session(session, folder, binary):
    environment = os.environ | {"PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    for exchange in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, shown = exchange.split("\n", 1)
        run = subprocess.run(
            command, shell=True, cwd=folder, env=environment, capture_output=True, text=True
        )
        assert run.returncode == 0 and "warning" not in run.stderr, (command, run.stderr)
        pattern = ".*".join(map(re.escape, (shown or "…").split("…")))
        assert re.fullmatch(pattern, run.stdout, re.DOTALL), (command, run.stdout)


@pytest.mark.parametrize("page", RUNNABLE)
def test_the_examples_run_and_print_what_is_shown(page, binary, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks, script = BLOCK.findall((ROOT / page).read_text()), ""
    assert {"console", "python"} & {language for language, _ in blocks}
    for language, text in blocks:
        if language == "toml":
            (tmp_path / text.split()[1]).write_text(text)
        elif language == "console":
            run_session(text, tmp_path, binary)
        elif language == "python":
            script += text
    subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, check=True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text()))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)

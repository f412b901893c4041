"""Release 1's flags, file keys, output fields and Python signatures all still exist.

surface-v1 holds what these functions gave for release 1, and files with all of its keys. The
Rust API is held by crates/slqmc/tests/cli/rust_api_v1.rs.
"""

import inspect
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

import slqmc

RELEASE_1 = Path(__file__).parent / "surface-v1"
COMMANDS = ["learn", "solve", "simulate", "merge", "inspect", "study", "init", "completions"]
RUNS = {
    "solve": "solve every_key.toml --save answer.npz --iterates iterates.csv",
    "flow": "solve drawn.toml --horizon 1",
    "learn": "learn every_key.toml",
    "tolerance": "learn drawn.toml --tolerance 1e-2",
    "exact": "learn drawn.toml --exact",
    "simulate": "simulate every_key.toml --out run.stats",
    "merge": "merge run.stats --out merged.stats",
    "inspect": "inspect run.stats",
    "stats": "learn every_key.toml --stats run.stats",
    "data": "learn drawn.toml --data log.csv",
    "dry-run": "study study.toml --out study --dry-run",
    "study": "study study.toml --out study",
}


def run(binary, line, folder=None):
    return subprocess.check_output([binary, *line.split()], cwd=folder, text=True, timeout=120)


def flags(binary):
    for command in COMMANDS:
        entries = re.split(r"\n(?= {2,6}(?:-\w, )?--)", run(binary, f"{command} --help"))
        for entry in entries[1:]:
            flag, value = re.search(r"(--[\w-]+)([ =]<)?", entry).groups()
            yield f"{command} {flag}{' VALUE' if value else ''}"
            choices = re.search(r"\[possible\s+values:\s+([^]]*)]", entry)
            for choice in re.findall(r"[\w-]+", choices[1]) if choices else []:
                yield f"{command} {flag} {choice}"


def fields(value, path):
    """The path of every value, with its type."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from fields(inner, f"{path}.{key}")
    elif isinstance(value, list) and value and not path.endswith("warnings"):
        for inner in value:
            yield from fields(inner, f"{path}[]")
    else:
        yield f"{path}: {type(value).__name__}".removesuffix(": NoneType")
        yield path


def write_log(file):
    random, x, rows = np.random.default_rng(1), 1.0, []
    for step, u in enumerate(np.repeat(random.normal(size=200), 20)):
        rows.append((0.01 * step, x, u))
        x += 0.01 * (u - x) + 0.03 * x * random.normal()
    np.savetxt(file, rows, delimiter=",", header="t,x1,u1", comments="")


def outputs(binary, folder):
    shutil.copytree(RELEASE_1, folder, dirs_exist_ok=True)
    write_log(folder / "log.csv")
    for name, line in RUNS.items():
        yield from fields(json.loads(run(binary, f"{line} --json", folder)), name)
    yield from (f"answer.npz {name}" for name in np.load(folder / "answer.npz"))
    yield from (f"study/{file.name}" for file in (folder / "study").iterdir())
    for table in folder.glob("**/*.csv"):
        columns = table.read_text().partition("\n")[0].split(",")
        yield from (f"{table.name} {column}" for column in columns)


def parameters(function):
    """Each parameter as [name, kind, default], with no default where it is required."""
    return [
        [found.name, found.kind.name] + ([] if found.default is found.empty else [found.default])
        for found in inspect.signature(function).parameters.values()
    ]


def members(package):
    for name in package.__all__:
        item = getattr(package, name)
        yield name
        if inspect.isclass(item):
            yield from (f"{name} is a {base.__name__}" for base in item.__mro__[1:-1])
            own = [*vars(item), *inspect.get_annotations(item)]
            yield from (f"{name}.{member}" for member in own if not member.startswith("_"))


def lost(kind, found):
    return sorted(set(json.loads((RELEASE_1 / "surface.json").read_text())[kind]) - set(found))


def test_every_flag_of_release_1_is_still_taken(binary):
    assert lost("flags", flags(binary)) == []


def test_files_with_every_key_of_release_1_give_every_field_of_release_1(binary, tmp_path):
    assert lost("outputs", outputs(binary, tmp_path)) == []


def test_every_python_name_of_release_1_is_still_there():
    assert lost("members", members(slqmc)) == []


def test_every_python_call_of_release_1_still_binds_with_its_defaults():
    for name, old in json.loads((RELEASE_1 / "surface.json").read_text())["signatures"].items():
        function = slqmc.Statistics.save if name == "Statistics.save" else getattr(slqmc, name)
        signature = inspect.signature(function)
        named = [key for key, kind, *_ in old if kind != "VAR_KEYWORD"]
        placed = [key for key, kind, *_ in old if kind == "POSITIONAL_OR_KEYWORD"]
        required = [key for key, _, *default in old if key in named and not default]
        assert signature.bind(*placed).arguments == {key: key for key in placed}, name
        signature.bind(**dict.fromkeys(required))
        signature.bind(**dict.fromkeys(key for key, *_ in old))
        defaults = {key: default[0] for key, _, *default in old if default}
        assert {key: signature.parameters[key].default for key in defaults} == defaults, name

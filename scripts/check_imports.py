"""Fails if source files import each other in a circle, in any crate or in the Python package.

A name leads to the file that defines it, through any re-exports. Re-exporting is no import.
"""

import ast
import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Route = tuple[str, ...]
Graph = dict[Path, set[Path]]

COMMENT_OR_TEXT = re.compile(r"""//[^\n]*|'(?:\\.|[^\\'])'|"(?:\\.|[^\\"])*\"""", re.DOTALL)
USE = re.compile(r"(pub(?:\([^)]*\))? )?\buse ([\w:{][^;]*);")


def routes(tree: str) -> Iterator[tuple[str, Route]]:
    """Each name that a `use` brings in, with its whole route."""
    prefixes: list[Route] = [()]
    for text, end in re.findall(r"([^{},]*)([{},]|$)", tree):
        path, _, alias = text.strip().partition(" as ")
        route = prefixes[-1] + tuple(part for part in path.split("::") if part)
        if end == "{":
            prefixes.append(route)
        elif path:
            route = route[:-1] if path == "self" else route
            yield alias or route[-1], route
        if end == "}":
            prefixes.pop()


class Crate:
    """The modules under one `lib.rs` or `main.rs`."""

    def __init__(self, root: Path) -> None:
        self.files: dict[Route, Path] = {}
        self.code: dict[Route, str] = {}
        self.names: dict[Route, dict[str, Route]] = {}
        self.read((), root)

    def read(self, module: Route, file: Path) -> None:
        code = COMMENT_OR_TEXT.sub("", file.read_text())
        code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", code)[0]
        self.files[module], self.code[module] = file, code
        self.names[module] = dict(name for _, tree in USE.findall(code) for name in routes(tree))
        folder = file.parent if file.stem in ("lib", "main", "mod") else file.with_suffix("")
        for child in re.findall(r"\bmod (\w+);", code):
            plain = folder / f"{child}.rs"
            self.read((*module, child), plain if plain.exists() else folder / child / "mod.rs")

    def home(self, module: Route, route: Route) -> Route:
        """The module that defines what `route` names, or `module` for another crate's item."""
        here = module
        for place, part in enumerate(route):
            if part in ("crate", "super", "self"):
                here = {"crate": (), "super": here[:-1], "self": here}[part]
            elif (*here, part) in self.files and place + 1 < len(route):
                here = (*here, part)
            elif (onward := self.names[here].get(part)) and onward[0] != part:
                found = self.home(here, onward + route[place + 1 :])
                return module if found == here else found
            elif (*here, part) in self.files:
                return (*here, part)
            else:
                break
        return here

    def graph(self) -> Graph:
        graph: Graph = {}
        for module, code in self.code.items():
            body = USE.sub("", code)
            words = set(re.findall(r"\w+", body))
            used = [route for name, route in self.names[module].items() if name in words]
            used += [tuple(path.split("::")) for path in re.findall(r"\b\w+(?:::\w+)+", body)]
            homes = {self.home(module, route) for route in used} - {module}
            graph[self.files[module]] = {self.files[home] for home in homes}
        return graph


def python_graph(package: Path) -> Graph:
    graph: Graph = {}
    for file in package.glob("*.py"):
        graph[file] = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                graph[file] |= {package / f"{name}.py" for name in names}
    return graph


def circles(graph: Graph) -> Iterator[list[Path]]:
    """Breaks each circle that it finds, so as to find the next."""
    while True:
        try:
            TopologicalSorter({file: sorted(uses) for file, uses in graph.items()}).prepare()
            return
        except CycleError as error:
            circle: list[Path] = error.args[1][::-1]
            graph[circle[0]].remove(circle[1])
            yield circle


def main() -> int:
    roots = [*ROOT.glob("crates/*/src/lib.rs"), *ROOT.glob("crates/*/src/**/main.rs")]
    graphs = [Crate(root).graph() for root in sorted(roots)]
    graphs.append(python_graph(ROOT / "crates/python/slqmc"))
    found = [circle for graph in graphs for circle in circles(graph)]
    for circle in found:
        print("circle:", " → ".join(str(file.relative_to(ROOT / "crates")) for file in circle))
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

"""Results as HTML tables, for notebooks. All text is escaped."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

MOST_ROWS, MOST_COLUMNS = 24, 12
TITLES = {"K": "K, for u = Kx", "Kw": "Kw, for d = Kw·x"}


def html(fields: Mapping[str, Any]) -> str:
    """A row for each field. A standard error stands beside its value, and details are folded."""
    rows = []
    for name, value in fields.items():
        is_beside = name.endswith("_stderr") and name.removesuffix("_stderr") in fields
        if value is not None and not is_beside and not (isinstance(value, list) and not value):
            shown = _poles(value) if name == "poles" else _cell(value, fields.get(f"{name}_stderr"))
            rows.append(f"<th>{escape(TITLES.get(name, name))}</th><td>{shown}</td>")
    return _table(rows)


def _cell(value: Any, error: Any = None) -> str:
    if isinstance(value, Mapping):
        if value.keys() == {"value", "low", "high"}:
            ends = "" if value["low"] is None else f" ({value['low']:.3g} to {value['high']:.3g})"
            return f"{value['value']:.3g}{ends}"
        is_short = len(value) <= 6 and not any(isinstance(v, Mapping) for v in value.values())
        return html(value) if is_short else _folded(f"{len(value)} fields", html(value))
    if isinstance(value, list | np.ndarray):
        return _listed(value, error) if len(value) else ""
    return _number(value, error) if isinstance(value, float) else escape(str(value))


def _listed(items: Any, errors: Any) -> str:
    first = items[0]
    if isinstance(first, Mapping):
        shown = _records(items[:MOST_ROWS])
    elif isinstance(first, list | np.ndarray):
        shown = _table(
            _cells(
                _cell(entry, None if errors is None else errors[i][j])
                for j, entry in enumerate(row[:MOST_COLUMNS])
            )
            for i, row in enumerate(items[:MOST_ROWS])
        )
        if len(items) > MOST_ROWS or len(first) > MOST_COLUMNS:
            return f"{shown}a corner of {len(items)}×{len(first)}"
    else:
        shown = ("<br>" if isinstance(first, str) else ", ").join(map(_cell, items[:MOST_ROWS]))
    return shown + (f" and {len(items) - MOST_ROWS} more" if len(items) > MOST_ROWS else "")


def _records(records: Sequence[Mapping[str, Any]]) -> str:
    names = [name for name in records[0] if name != "values"]
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    rows = (_cells(_cell(record.get(name, "")) for name in names) for record in records)
    return _table([head, *rows])


def _poles(pairs: Any) -> str:
    poles = [complex(*pair) if np.ndim(pair) else pair for pair in pairs[:MOST_ROWS]]
    shown = ", ".join(f"{pole if pole.imag else pole.real:.4g}" for pole in poles)
    return shown + (f" and {len(pairs) - MOST_ROWS} more" if len(pairs) > MOST_ROWS else "")


def _number(value: float, error: float | None) -> str:
    """To the second digit of its error."""
    if not error or not math.isfinite(value / error):
        return f"{value:.6g}"
    digits = 2 + math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error))
    return f"{value:#.{min(digits, 15)}g} ± {error:.2g}"


def _cells(cells: Iterable[str]) -> str:
    return "".join(f"<td>{cell}</td>" for cell in cells)


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _folded(summary: str, inside: str) -> str:
    return f"<details><summary>{summary}</summary>{inside}</details>"

"""What a user can see of the installed lmm-xl, through its public names alone.

`pin.py` runs this on a release, and the tests run it on the present code.
"""

import inspect
import re
import tomllib
from itertools import takewhile
from pathlib import Path

import typer

from lmm_xl_udfs import call
from lmm_xl_udfs.hosts.cli import app

FOLDER = Path(__file__).parent
INPUTS = tomllib.loads((FOLDER / "inputs.toml").read_text("utf-8"))
MARKET = ["@settings", "@curve", "@caplets", "@swaptions"]
VALUE = "?"  # in a pinned call, where each of its values goes in turn


def releases():
    """The pinned interface of each release, by the name of its folder."""
    return {path.parent.name: tomllib.loads(path.read_text("utf-8")) for path in FOLDER.glob("*/interface.toml")}


def cells(given):
    """An argument of a pinned call.

    "@name" is a range of inputs.toml, and "@market" is those of MARKET. A table is settings. A list that starts with
    a function's name is that call's result, and any other is its parts, one under another.
    """
    if given == "@market":
        return cells(MARKET)
    if isinstance(given, str) and given.startswith("@"):
        return INPUTS[given[1:]]
    if isinstance(given, dict):
        return [["settings"], *map(list, given.items())]
    if not isinstance(given, list):
        return given
    if str(given[0]).startswith("LMM_"):
        return run(given)
    return stacked(*map(cells, given))


def stacked(*blocks):
    """One range, with a blank row under each block and a blank column beside them all."""
    rows = [row for block in blocks for row in (*block, [])]
    width = 1 + max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


def run(formula):
    name, *arguments = formula
    return call(name, *map(cells, arguments))


def refusal(table):
    """The message that a function gave in place of a result, if it did."""
    return table[0][0] if str(table[0][0]).startswith("#LMM") else None


def with_value(formula, value):
    return [value if argument == VALUE else argument for argument in formula]


def listed(topic):
    """The rows of a list that LMM_HELP gives, by their first cells."""
    return {row[0]: row[1:] for row in call("LMM_HELP", topic)[1:]}


def functions():
    """Each function's arguments. An optional one is in brackets, and one that repeats ends with three dots."""
    signatures = (re.fullmatch(r"(\w+)\((.*)\)", text).groups() for text in listed("functions"))
    return {name: arguments.split(", ") for name, arguments in signatures}


def setting_refusal(key, value):
    """Why a function that reads its settings refuses this one, if it does."""
    settings = {} if key.endswith(" date") and key != "reference date" else {"valuation date": "2026-06-15"}
    return refusal(run(["LMM_DISCOUNT", [settings | {key: value}, "@factors_by_time"], "1Y"]))


def priced(terms):
    """The name, price, standard error and note of one trade."""
    model = run(["LMM_CALIBRATE", "@market"])
    table = call("LMM_PRICE", model, stacked([["trades"], list(terms), list(terms.values())]), {"paths": 128})
    return [None, None, None, refusal(table)] if refusal(table) else table[1][:4]


def shape(table):
    """A result's `columns`; or, if it is in `blocks`, the columns of each, and the keys of `summary`."""
    blank = [None] * len(table[0])
    if len(blank) == 1 or table[0][1:] != blank[1:]:
        return {"columns": _words(table[0])}
    starts = [r for r, row in enumerate(table) if row[0] and row[1:] == blank[1:] and (not r or table[r - 1] == blank)]
    blocks = {}
    for start in starts:
        name, rows = table[start][0], list(takewhile(blank.__ne__, table[start + 1 :]))
        blocks[name] = [row[0] for row in rows] if name == "summary" else _words(rows[0])
        if name == "model":  # its rows are a stored format, which tests/stored_models pins
            break
    return {"blocks": blocks}


def _words(header):
    """A matrix's header goes on with numbers or dates, which are data."""
    return list(takewhile(lambda cell: isinstance(cell, str), header))


def labels(table, column):
    """The different words in a column of a result, by which a sheet looks its rows up."""
    return list(dict.fromkeys(row[table[0].index(column)] for row in table[1:] if row[table[0].index(column)]))


def commands():
    """The `arguments` of each command, written as a function's are, and its `flags`, with = if they take a value."""
    program, found = typer.main.get_command(app), {}
    for name, command in {"lmm-xl": program, **program.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [_written(each.name, not each.required, each.nargs == -1) for each in arguments],
            "flags": [flag + "=" * (not each.is_flag) for each in options for flag in each.opts],
        }
    return found


def _written(name, optional, repeats):
    name += "..." * repeats
    return f"[{name}]" if optional else name


def parameters(value):
    """Those of a Python function or class, written as a worksheet function's are."""
    found = inspect.signature(value).parameters.values()
    return [
        "*" * (each.kind is each.KEYWORD_ONLY)
        + _written(each.name, each.default is not each.empty, each.kind is each.VAR_POSITIONAL)
        for each in found
    ]


def macros(forwarding_module):
    """The action behind each macro of a workbook's VBA."""
    return dict(re.findall(r'Public Sub (\w+)\(\)\s+LmmButton "(\w+)"', forwarding_module))


def substance(table):
    """A result's numbers, and the first word of each row: enough to tell whether a block had any effect."""
    return [[row[0], *(cell for cell in row[1:] if isinstance(cell, float))] for row in table]


def extends(released, now):
    """Whether every call with the released arguments still means the same."""
    if now is None or len(now) < len(released):
        return False
    kept = all(new in (old, f"[{old}]") for old, new in zip(released, now, strict=False))
    return kept and all(new.endswith("]") for new in now[len(released) :])


def is_within(released, now):
    """Whether all the released names are there, in their order, with or without others between them."""
    remaining = iter(now)
    return all(name in remaining for name in released)

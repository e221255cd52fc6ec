"""The docs' examples run and give what they show, and their links and names exist.

A page's examples run in order, in one folder and on one sheet:

- A `pycon` fence is a doctest, and a `python` fence is executed.
- A `csv` fence goes to the cell and the file that the line before it names.
- A fence of commands is run. In a `console` fence, the lines after `$` are its output, and `...` is any lines.
- A fence that starts with a block's name is read as input.
- A table headed A, B, C fills the sheet. One with a column Formula enters those formulas.
- A table with a lower-case header shows rows of the last formula's result.

A number must be right to its last digit or to 0.05%, as another processor may exercise a path differently.
"""

import ast
import csv
import doctest
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest
import typer
from typer.testing import CliRunner

from lmm_xl_udfs import call
from lmm_xl_udfs.cells.ranges import failure
from lmm_xl_udfs.cells.values import bare_number
from lmm_xl_udfs.files.sheets import parse_area
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.functions.market import curves
from lmm_xl_udfs.functions.registry import declared_in
from lmm_xl_udfs.hosts.cli.commands import TEMPLATES, app
from lmm_xl_udfs.layout.vocabulary.blocks import LAYOUTS
from support.paths import ROOT

PAGES = ["README.md", "workbooks/README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES)

NOT_RUN = {
    # They install something, or need Excel or Calc. See test_install.py.
    "lmm-xl install",
    "lmm-xl doctor",
    "lmm-xl uninstall",
    "python run.py install",
    "pip install .",
    'pip install ".[cluster]"',
    # They need a cluster. See test_cluster.py.
    "dask scheduler --host 10.0.0.5 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0",
    "dask worker tcp://10.0.0.5:8786 --nworkers -1 --nthreads 1 --no-dashboard",
    "lmm-xl price market.csv trades.csv --scheduler tcp://10.0.0.5:8786",
    "lmm-xl call LMM_RISK market.csv trades.csv --scheduler local",
    # test_command_line.py runs them in a new environment.
    "python run.py calibrate",
    "python run.py price",
    "lmm-xl verify",
    "lmm-xl verify brigo",
    # This.
    "python run.py test",
}
NOT_FUNCTIONS = {"LMM_INPUT", "LMM_XL_SCHEDULER", "LMM_CURVE_END"}  # the last is architecture.md's new function
DEVELOPER_TASKS = set(re.findall(r"^python run\.py (\w+)", (ROOT / "run.py").read_text("utf-8"), re.MULTILINE))
# Each example block is read by the function of its first entry here, with the rest of a market.
READERS = {"history (%)": "HISTORY_FORWARDS", "scenarios": "SCENARIOS", "trades": "PRICE", "smiles": "CALIBRATE"}
SETTINGS = [["settings"], ["period", "1Y"], ["factors", 1], ["paths", 1024], ["valuation date", "2026-04-08"]]
CURVE = [["curve"], ["instrument", "tenor", "rate"], ["swap", "1Y", 0.03], ["swap", "10Y", 0.04]]
VOLS = [["swaptions"], ["expiry", "4Y"], ["1Y", 0.2], ["6Y", 0.2]]
TRADES = [["trades"], ["trade", "product", "start", "end", "strike"], ["Cap", "cap", "1Y", "5Y", 0.04]]

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(rf"{FENCE.pattern}|((?:^\|[^\n]*\n)+)", FENCE.flags)
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?)")
REFERENCE = re.compile(r'"[^"]*"|((?:\w+!)?\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)\b')


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def shows(shown, actual):
    """Whether the text is the same, but for spacing and the rounding of its numbers."""
    ours, theirs = (NUMBER.split(" ".join(text.split())) for text in (shown, actual))
    return ours[::2] == theirs[::2] and all(
        float(b.replace(",", ""))
        == pytest.approx(float(a.replace(",", "")), rel=5e-4, abs=0.6 * 10 ** -len(a.partition(".")[2]))
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return shows(want, got) or super().check_output(want, got, doctest.ELLIPSIS)


def as_text(cell):
    return f"{cell:.12f}" if isinstance(cell, float) else str(cell or "")


def typed(text):
    number = bare_number(text)
    return text or None if number is None else number


def succeeded(result):
    messages = [cell for row in result for cell in row if str(cell).startswith("#LMM:")]
    assert not messages, messages
    return result


def parsed(formula):
    """As Python, with each reference as a one-element list of its text."""
    return ast.parse(REFERENCE.sub(lambda m: f"['{m[1]}']" if m[1] else m[0], formula.lstrip("=")), mode="eval").body


class Sheet:
    def __init__(self):
        self.cells, self.last = {}, [[]]

    def put(self, address, rows):
        area = parse_area(address)
        if ":" in address:
            assert len(rows) <= len(self.get(address)) and len(rows[0]) <= len(self.get(address)[0]), address
        new = {(r, c): cell for r, row in enumerate(rows, area.top) for c, cell in enumerate(row, area.left)}
        assert not new.keys() & self.cells.keys(), f"{address} runs into other cells"
        self.cells |= new

    def get(self, address):
        first, last = (parse_area(address.split(":")[end]) for end in (0, -1))
        columns = range(first.left, last.left + 1)
        return [[self.cells.get((r, c)) for c in columns] for r in range(first.top, last.top + 1)]

    def evaluate(self, node):
        if isinstance(node, ast.Call):
            return call(node.func.id, *map(self.evaluate, node.args))
        value = ast.literal_eval(node)
        return self.get(*value) if isinstance(value, list) else value

    def table(self, text):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
        if header[:3] == ["", "A", "B"]:
            self.put("A1", [list(map(typed, row[1:])) for row in rows])
        elif header[1:] == ["Formula", "Gives"]:
            for address, formula, gives in rows:
                self.last = succeeded(self.evaluate(parsed(formula.strip("`"))))
                self.put(address, self.last)
                if number := NUMBER.match(gives):
                    assert shows(number[0], as_text(self.last[0][0])), (formula, self.last)
        elif self.cells and header[0][:1].islower():
            actual = [[as_text(row[self.last[0].index(name)]) for name in header] for row in self.last[1:]]
            for row in rows:
                assert any(all(map(shows, row, other)) for other in actual), (row, actual)


def commands(body):
    """Each command, with the lines of output that are shown for it."""
    if body.startswith("$ "):
        return [(lines[0], lines[1:]) for part in re.split(r"(?m)^\$ ", body)[1:] for lines in [part.splitlines()]]
    if re.match(r"(lmm-xl|python|pip|dask) ", body):
        return [(line.split("#")[0].strip(), []) for line in body.splitlines()]
    return []


def run_command(command, shown):
    assert "--scheduler" not in command, "a command that needs a cluster belongs in NOT_RUN"
    line, _, target = command.partition(" > ")
    program, *arguments = shlex.split(line.replace("python run.py", "lmm-xl"))
    assert program == "lmm-xl" and arguments[0] not in ("install", "uninstall", "doctor"), f"add {command} to NOT_RUN"
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == int("Verdict:    explained" in shown) and "#LMM:" not in done.stdout, done.output
    if target:
        Path(target).write_text(done.stdout, "utf-8")
    lines, skipping = iter(done.stdout.splitlines()), False
    for wanted in shown:
        if wanted != "...":
            candidates = lines if skipping else [next(lines, "")]
            assert any(shows(wanted, line) for line in candidates), f"{command} does not show {wanted}:\n{done.stdout}"
        skipping = wanted == "..."
    assert skipping or not shown or next(lines, None) is None, f"{command} shows more:\n{done.stdout}"


def read_blocks(body):
    """Columns are set apart by two spaces or more, and line up within a block."""
    rows = []
    for block in body.split("\n\n"):
        name, *lines = block.splitlines()
        edges = [0, *(gap.end() for gap in re.finditer("  +", lines[0])), None]
        rows += [[name], *([typed(line[a:b].strip()) for a, b in pairwise(edges)] for line in lines), []]
    function = next((function for name, function in READERS.items() if re.search(f"(?m)^{re.escape(name)}", body)), 0)
    if function == "HISTORY_FORWARDS":
        market = []
    elif function:
        market = [SETTINGS, CURVE, VOLS, *[TRADES] * (function == "SCENARIOS")]
    else:  # a curve or fixings, perhaps with settings of their own
        market = [{"conventions": "SOFR", "valuation date": "2026-04-08"}] * (not body.startswith("settings"))
        market += [CURVE] * ("curve" not in body)
    succeeded(call(function or "NOTES", *market, rows))


@each_page
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "workbooks" / "markets", tmp_path / "workbooks" / "markets")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LMM_XL_SCHEDULER", raising=False)
    text, sheet, names = text_of(page), Sheet(), {}
    for example in EXAMPLE.finditer(text):
        language, body, table = example.groups()
        if table:
            sheet.table(table)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page, page, text[: example.start()].count("\n") + 1)
            runner = doctest.DocTestRunner(Checker(), verbose=False)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        elif language == "python":
            names |= run_python(body)
        elif language == "csv":
            address, name = re.findall(r" at ([A-Z]+\d+).*`(\w+\.csv)`", text[: example.start()])[-1]
            Path(name).write_text(body, "utf-8")
            sheet.put(address, [list(map(typed, row)) for row in csv.reader(body.splitlines())])
        elif body.splitlines()[0].split(" (")[0] in LAYOUTS:
            read_blocks(body)
        else:
            assert language != "console" or commands(body)
            for command, shown in commands(body):
                if command not in NOT_RUN:
                    run_command(command, shown)


def run_python(body):
    """As in a module of udfs/functions. A function that it declares is called, and then forgotten.

    It gives the names that the code defined, for the page's later examples.
    """
    namespace = dict(vars(curves))
    exec(body, namespace)
    new = {name: function for name, function in declared_in(namespace).items() if name not in FUNCTIONS}
    with mock.patch.dict(FUNCTIONS, new):
        for name in new:
            succeeded(call(name, CURVE))
    return {name: value for name, value in namespace.items() if name not in vars(curves)}


def test_every_exception_is_still_in_the_docs():
    bodies = [body for page in PAGES for _, body in FENCE.findall(text_of(page))]
    assert not NOT_RUN - {command for body in bodies for command, _ in commands(body)}


def test_the_readmes_message_is_the_real_one():
    readme, sheet = text_of("README.md"), Sheet()
    sheet.table(re.search(r"(?m)^\| +\| A .*\n(\|.*\n)+", readme)[0].replace("| 15 | 14 |", "| 15 | tbc |"))
    assert f"`{failure(call('CALIBRATE', sheet.get('A1:L100')))}`" in readme


@each_page
def test_formulas_in_the_text_have_the_right_arguments_and_values(page):
    text = text_of(page)
    for formula, value in re.findall(r"(?m)(?:`|^)(=LMM_\w+\(.*?\))(?:`|$)(?: is (\d[\d.]*\d))?", text):
        if "..." in formula or "[" in formula:  # a signature
            continue
        for node in filter(lambda node: isinstance(node, ast.Call), ast.walk(parsed(formula))):
            arguments = FUNCTIONS[node.func.id].arguments
            assert sum(not argument.optional for argument in arguments) <= len(node.args), formula
            assert len(node.args) <= len(arguments) or arguments[-1].repeats, formula
        if value:
            assert shows(value, as_text(Sheet().evaluate(parsed(formula))[0][0])), formula


@each_page
def test_functions_commands_and_files_exist(page):
    text, known = text_of(page), typer.main.get_command(app).commands
    assert not set(re.findall(r"\bLMM_[A-Z_]*[A-Z]", text)) - set(FUNCTIONS) - NOT_FUNCTIONS
    for program, name, rest in re.findall(r"(?m)(?:`|^|^\$ )(lmm-xl|python run\.py) ([a-z]+)([^`#\n]*)", text):
        if program == "lmm-xl" or name not in DEVELOPER_TASKS:
            options = {option for parameter in known[name].params for option in parameter.opts}
            assert set(re.findall(r"(?<![\w-])--?[a-z]+", rest)) <= options, (name, rest)
            assert name != "new" or set(re.findall(r"^ ([a-z]+)", rest)) <= set(TEMPLATES), rest
    paths = re.findall(r"(?<![\w/])(?:lmm_xl|udfs|tests|benchmarks|workbooks)/[\w/]+\.\w+", text)
    assert [name for name in re.findall(r"`(test_\w+\.py)", text) if not any((ROOT / "tests").rglob(name))] == []
    assert [path for path in paths if not (ROOT / path).exists()] == []


def anchors(path):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", path.read_text("utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", FENCE.sub("", text_of(page)))
    return [(((ROOT / page).parent / name if name else ROOT / page).resolve(), anchor) for name, anchor in targets]


@each_page
def test_links_and_images_resolve(page):
    assert [(path, at) for path, at in links(page) if not path.exists() or (at and at not in anchors(path))] == []


def test_the_readme_links_every_page():
    assert {(ROOT / page).resolve() for page in PAGES[1:]} <= {path for path, _ in links("README.md")}

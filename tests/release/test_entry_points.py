"""The names by which released scripts, add-ins and workbooks reach lmm-xl still lead to it."""

import importlib
import json
import pkgutil
import re
import subprocess
import sys
import tomllib

import pytest
from typer.testing import CliRunner

from lmm_xl_udfs import LmmError, call, on_cluster
from lmm_xl_udfs.hosts.calc import installation, script
from lmm_xl_udfs.hosts.cli import app
from lmm_xl_udfs.hosts.cli.install import NAMES as HOSTS
from lmm_xl_udfs.proofs.sources import SOURCES
from lmm_xl_udfs.templates.addin.package import ADDIN, addin_module
from lmm_xl_udfs.templates.addin.vba import forwarding_module
from release import observe
from release.observe import extends
from support.paths import ROOT

OPTION = 0.05, 0.055, 2.0, 0.2


def test_python_names_keep_their_parameters(pinned):
    for name, released in pinned["python"].items():
        module, _, attribute = name.rpartition(".")
        assert attribute in importlib.import_module(module).__all__, name
        value = pkgutil.resolve_name(name)
        assert extends(released, observe.parameters(value) if callable(value) else []), name
    assert issubclass(LmmError, ValueError) and pkgutil.resolve_name("lmm_xl.LmmError") is LmmError


def test_commands_keep_their_arguments_and_flags(pinned):
    now = observe.commands()
    for name, released in pinned["commands"].items():
        assert extends(released["arguments"], now[name]["arguments"]), name
        assert set(released["flags"]) <= set(now[name]["flags"]), name


def test_commands_take_their_words(pinned, tmp_path):
    words = pinned["command words"]
    for name in words["new"]:
        assert CliRunner().invoke(app, ["new", name, "-o", str(tmp_path / f"{name}.xlsm")]).exit_code == 0, name
    assert set(words["verify"]) <= set(SOURCES) and set(words["--host"]) <= set(HOSTS)


def test_an_installed_program_finds_its_function(pinned):
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    for name, target in pinned["program"].items():
        assert pkgutil.resolve_name(target) is pkgutil.resolve_name(scripts[name])


def test_the_scheduler_is_read_from_the_environment(pinned, monkeypatch):
    monkeypatch.setenv(pinned["environment"]["scheduler"], "not an address")
    with pytest.raises(LmmError, match="not an address"), on_cluster(early=True):
        pass


def test_new_workbooks_and_the_add_in_keep_the_functions_and_macros(pinned):
    addin, actions = addin_module("python", "."), {name: each["action"] for name, each in pinned["macros"].items()}
    for source, own in ((forwarding_module(), ["LmmPad"]), (addin, pinned["excel"]["procedures"])):
        assert actions.items() <= observe.macros(source).items()
        assert {*pinned["functions"], *own} <= set(re.findall(r"(?m)^Public (?:Function|Sub) (\w+)", source))
    assert pinned["excel"]["add-in"] == ADDIN


def test_an_installed_add_in_finds_its_functions_and_its_buttons_steps(pinned):
    excel = importlib.import_module(pinned["excel"]["module"])
    assert all(callable(getattr(excel, name)) for name in (*pinned["functions"], *pinned["excel"]["verbs"]))
    assert excel.LMM_BLACK(*((number,) for number in OPTION)) == call("LMM_BLACK", *OPTION)
    for button in pinned["macros"].values():
        assert excel.results_sheet(button["action"]) == [[button["sheet"]]]

    curve = tuple(map(tuple, observe.cells(["@settings", "@curve"])))
    [[ticket]] = excel.start("bootstrap", (("Market", "A1:D13", curve),))
    while excel.poll(ticket) != [[""]]:
        pass
    instructions, *rows = excel.finish(ticket, ())
    assert instructions[0] == "Curve" and call("LMM_DISCOUNT", curve, "1Y")[0][0] in [row[2] for row in rows]


def test_workbooks_find_the_calc_script_and_its_functions(pinned):
    assert installation.SCRIPT.name == pinned["calc"]["script"]
    assert set(pinned["calc"]["functions"]) <= {function.__name__ for function in script.g_exportedScripts}


def test_an_installed_calc_script_starts_its_worker_and_is_understood(pinned):
    request = {"wire": pinned["calc"]["wire"], "standard_dates": True, "verb": "call", "name": "LMM_BLACK", "zeros": []}
    line = json.dumps(request | {"arguments": [[{"rows": [[number]]}] for number in OPTION]})
    command = [sys.executable, "-P", "-m", pinned["calc"]["worker"]]
    done = subprocess.run(command, input=line, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == {"result": call("LMM_BLACK", *OPTION)}

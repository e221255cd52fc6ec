"""run.py's repair of .venv. Python and venv are real; pip is not run."""

import importlib.util
import shutil
import sys
import venv

import pytest

from support.paths import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    """run.py in a checkout that is installed, with the extra `dev`. Its one package is `product`."""
    (tmp_path / "pyproject.toml").write_text("")
    specification = importlib.util.spec_from_file_location("run", shutil.copy(ROOT / "run.py", tmp_path))
    run = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(run)
    venv.create(run.ENVIRONMENT, symlinks=True)
    [packages] = run.ENVIRONMENT.glob("lib/*/site-packages")
    (packages / "pip.py").touch()
    run.product, run.PACKAGES, run.asked = packages / "product.py", "product", []
    monkeypatch.setattr(run, "install", lambda *arguments: run.asked.append(arguments) or run.product.write_text(""))
    run.prepare({"dev"})
    assert run.asked.pop() == (".[dev]",)
    return run


def test_an_environment_that_works_is_left_alone(run):
    run.prepare(set(), thorough=True)
    assert run.asked == []


def test_a_python_that_has_gone_is_replaced_and_the_packages_stay(run, capsys):
    for link in run.SCRIPTS.glob("python*"):
        link.unlink()
        link.symlink_to(run.ROOT / "removed")
    run.prepare(set())
    assert run.imports("product") and run.asked == []
    assert f"has gone. It will now use {sys.executable}" in capsys.readouterr().err


def test_install_mends_a_damaged_package_even_after_a_failed_try(run, monkeypatch):
    run.product.write_text("raise ImportError")
    with monkeypatch.context() as offline, pytest.raises(SystemExit, match="Check the network"):
        offline.setattr(run, "install", lambda *_: 1)
        run.prepare(set(), thorough=True)
    run.prepare(set())
    assert run.asked == [(".[dev]", "--force-reinstall")]
    run.prepare({"dev"}, thorough=True)
    assert len(run.asked) == 1

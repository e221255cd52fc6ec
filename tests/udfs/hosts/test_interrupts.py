"""Ctrl+C gives no traceback and the exit code 130. Each program sends it to itself, at a moment that the test names."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys

import pytest

from support.paths import ROOT

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

SCRIPT = "import sys\nfrom lmm_xl_udfs.hosts.cli import main\nsys.exit(main())\n"  # as pip writes it
CTRL_C = "import os, sys\ndef ctrl_c(*_): os.kill(os.getpid(), 2)\n"
ON_IMPORT = f"""{CTRL_C}
class Finder:
    def find_spec(name, *_):
        if name == {{!r}}: ctrl_c()
sys.meta_path.insert(0, Finder)
"""
IN_COMMAND = CTRL_C + "sys.addaudithook(lambda event, args: event == 'open' and str(args[0]) == 'in.csv' and {})\n"
IN_FINALISER = "type('Garbage', (), {'__del__': ctrl_c})() and None"


def start(script, prelude, *arguments, on_ctrl_c=signal.SIG_DFL):
    """Run a script as a shell would, after the prelude. It has a process group of its own."""
    code = f"{prelude}\nimport sys\ndel sys.argv[0]\n__file__ = sys.argv[0]\nexec(open(__file__).read())"
    return subprocess.run(
        [sys.executable, "-c", code, script, *arguments],
        capture_output=True,
        text=True,
        timeout=120,
        cwd=script.parent,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, on_ctrl_c),
    )


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!{sys.executable}\n{text}")
    path.chmod(0o755)
    return path


@pytest.fixture
def program(tmp_path):
    return write_program(tmp_path / "lmm-xl", SCRIPT)


@pytest.fixture
def run_py(tmp_path):
    """A copy of run.py, in a checkout that counts as installed."""
    (tmp_path / "pyproject.toml").write_text("")
    write_program(tmp_path / ".venv/bin/python", "")
    write_program(tmp_path / ".venv/bin/lmm-xl", SCRIPT)
    (tmp_path / ".venv/installed.txt").write_text(hashlib.sha256(bytes(tmp_path.resolve())).hexdigest())
    shutil.copy(ROOT / "run.py", tmp_path)
    return tmp_path / "run.py"


def outcome(done):
    return done.returncode, done.stderr.strip()


@pytest.mark.parametrize(
    "module", ["lmm_xl_udfs.interrupts", "lmm_xl_udfs.hosts", "lmm_xl_udfs.hosts.cli.commands", "typer", "numpy"]
)
def test_while_the_program_imports(program, module):
    assert outcome(start(program, ON_IMPORT.format(module), "--version")) == (130, "")


def test_under_another_name(tmp_path):
    assert outcome(start(write_program(tmp_path / "lmm", SCRIPT), ON_IMPORT.format("typer"), "--version")) == (130, "")


@pytest.mark.parametrize("how", ["ctrl_c()", IN_FINALISER])
def test_in_a_command(program, how):
    assert outcome(start(program, IN_COMMAND.format(how), "call", "NOTES", "in.csv")) == (130, "")


def test_on_the_way_out(program):
    assert outcome(start(program, CTRL_C + "import atexit; atexit.register(ctrl_c)", "--version")) == (130, "")


def test_a_program_that_is_started_to_ignore_it_does(program):
    assert outcome(start(program, ON_IMPORT.format("numpy"), "--version", on_ctrl_c=signal.SIG_IGN)) == (0, "")


def test_an_import_leaves_another_program_its_own_handler(tmp_path):
    text = "import signal, lmm_xl_udfs.hosts.cli\nassert signal.getsignal(2) is signal.default_int_handler"
    assert outcome(start(write_program(tmp_path / "mine.py", text), "")) == (0, "")


@pytest.mark.parametrize("module", ["hashlib", "venv"])
def test_while_run_py_imports(run_py, module):
    assert outcome(start(run_py, ON_IMPORT.format(module), "--version")) == (130, "")


def test_while_run_py_hands_over_to_a_python_that_is_still_starting(run_py):
    write_program(run_py.parent / ".venv/bin/lmm-xl", f"{CTRL_C}ctrl_c()\n{SCRIPT}")
    assert outcome(start(run_py, "", "--version")) == (130, "")


def test_while_run_py_installs(run_py):
    stamp = run_py.parent / ".venv/installed.txt"
    stamp.write_text("stale")
    pip = "import os, sys, time\nif 'install' in sys.argv:\n    os.killpg(0, 2)\n    time.sleep(600)"
    write_program(run_py.parent / ".venv/bin/python", pip)
    code, said = outcome(start(run_py, "", "--version"))
    assert code == 130 and said.endswith("once.") and stamp.read_text() == "stale"


def test_run_py_passes_on_the_arguments_and_the_exit_code(run_py):
    write_program(run_py.parent / ".venv/bin/lmm-xl", "import sys\nsys.exit(len(sys.argv))")
    assert outcome(start(run_py, "", "call", "a b")) == (3, "")


def test_run_py_installs_the_fuzzers_extra_once(run_py):
    write_program(run_py.parent / ".venv/bin/python", "import sys\nprint(sys.argv[-1], file=sys.stderr)")
    assert start(run_py, "", "fuzz", "ods").stderr.splitlines()[1:] == [".[dev,fuzz]", "ods"]
    assert outcome(start(run_py, "", "fuzz", "csv")) == (0, "csv")

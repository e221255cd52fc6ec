"""The catalogue of worksheet functions is complete, and nothing else adds to it."""

import ast
from pathlib import Path

import lmm_xl_udfs
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.functions.registry import declared_in, worksheet_function

PACKAGE = Path(lmm_xl_udfs.__file__).parent


def declarations():
    """Each declared name with its file. They are read from the source, so that an unlisted module counts too."""
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_text("utf-8")
        for node in ast.walk(ast.parse(source)) if "worksheet_function" in source else ():
            if any("worksheet_function" in ast.unparse(each) for each in getattr(node, "decorator_list", ())):
                yield node.name.upper(), path.relative_to(PACKAGE)


def test_every_function_is_declared_once_among_the_functions_and_is_in_the_catalogue():
    names, paths = zip(*declarations(), strict=True)
    assert sorted(names) == sorted(FUNCTIONS), "add the module to SOURCES in udfs/functions/catalogue.py"
    assert {path.parts[0] for path in paths} == {"functions"}


def test_declaring_a_function_does_not_register_it():
    @worksheet_function("=LMM_UNLISTED()", value="Anything")
    def lmm_unlisted(value=None):
        """Does nothing."""

    assert declared_in(locals())["LMM_UNLISTED"].signature == "LMM_UNLISTED([value])"
    assert "there is no function" in call("LMM_UNLISTED")[0][0]

"""Help in a cell."""

from collections.abc import Mapping
from types import SimpleNamespace

from lmm_xl import LmmError
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.products.catalogue import PRODUCTS, Product

from ..cells.ranges import Cell, Range, Table, show
from ..cells.words import squash, suggestion
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.term_help import TERM_HELP
from ..settings.catalogue import SETTINGS
from .arguments import single
from .model.views import VIEWS
from .registry import Function, worksheet_function


def _function(function: Function) -> Table:
    rows: Table = [[argument.name, argument.help] for argument in function.arguments]
    return [["argument", "meaning"], [function.signature, function.help], *rows, ["example", function.example[1:]]]


def _product(name: str, product: Product) -> list[Cell]:
    needs = ("start or expiry" if term == "start" and product.uses("expiry") else term for term in product.needs)
    terms = ", ".join((*needs, "end", *(f"[{term}]" for term in product.takes)))
    return [name, terms, product.help, ", ".join(product.leg_terms) or "none"]


def topics(functions: Mapping[str, Function]) -> dict[str, Table]:
    """The table that LMM_HELP shows for each topic."""
    settings: Table = [[key, setting.values, setting.help] for key, setting in SETTINGS.items()]
    blocks: Table = [[name, layout.header, layout.help] for name, layout in LAYOUTS.items()]
    tables: dict[str, Table] = {
        str(row[0]): [["setting", "values (default first)", "meaning"], row] for row in settings
    }
    tables |= {str(row[0]): [["block", "header row", "meaning"], row] for row in blocks}
    signatures: Table = [[function.signature, function.help] for function in functions.values()]
    views: Table = [[name, view.help] for name, view in VIEWS.items()]
    tables["functions"] = [["function", "result"], *signatures]
    tables["settings"] = [["setting", "values (default first)", "meaning"], *settings]
    tables["blocks"] = [["block", "header row", "meaning"], *blocks]
    tables["views"] = [["view", "table"], *views]
    products: Table = [_product(name, product) for name, product in PRODUCTS.items()]
    tables["products"] = [["product", "terms", "meaning", "further terms"], *products]
    terms: Table = [[name, *said] for name, said in TERM_HELP.items()]
    tables["terms"] = [["column of trades", "values", "meaning"], *terms]
    forms: Table = [[name, form.order, form.help] for name, form in FORMS.items()]
    tables["forms"] = [["correlation form", "parameters, in order", "meaning (L is the long run correlation)"], *forms]
    return tables | {name: _function(function) for name, function in functions.items()}


def help_on(functions: Mapping[str, Function]) -> SimpleNamespace:
    """The declaration of LMM_HELP for a catalogue of functions, which lists it as it does a module."""

    @worksheet_function(
        '=LMM_HELP("settings")',
        topic="A function, a block or a setting; or functions, blocks, settings, views, products, terms, forms",
    )
    def lmm_help(topic: Range | None = None) -> Table:
        """The functions, a function's arguments, the settings, or a block's layout."""
        return _look_up(topic, topics(functions))

    return SimpleNamespace(lmm_help=lmm_help)


def _look_up(topic: Range | None, tables: Mapping[str, Table]) -> Table:
    wanted = "functions" if topic is None else single(topic, "LMM_HELP, topic")
    by_key = {squash(name): table for name, table in tables.items()}
    table = by_key.get(squash(wanted)) or by_key.get(f"lmm{squash(wanted)}")
    if table is None:
        hint = suggestion(wanted, tables)
        raise LmmError(
            f"there is no topic {show(wanted)}.{hint} Try functions, blocks, settings, products, terms, views, forms.",
            "LMM_HELP",
        )
    return table

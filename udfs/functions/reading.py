"""Parts of a result, and how an input was read."""

from contextlib import suppress
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.calibration.options import Options
from lmm_xl.calibration.quote_checks import curve_warnings, quote_warnings
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located, warning
from lmm_xl.market.vanilla.quote_sets import overlap_notes

from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..calculations.pricing import Pricing
from ..cells.notes import note_rows
from ..cells.ranges import NA, Range, Table, show
from ..cells.words import choose, squash, suggestion, with_qualifiers
from ..layout.passes import find_blocks
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.heading import HEADING
from ..layout.vocabulary.titles import title
from .arguments import single
from .registry import worksheet_function


@worksheet_function(
    '=LMM_PART(N1:T600, "summary", "swaption rms error")',
    True,  # it reads results
    result="The range that holds a result with several blocks",
    name="The block, such as summary, fit, notes, model or correlation",
    key="A key of the summary, to get that one value",
)
def lmm_part(result: Range, name: Range, key: Range | None = None) -> Table:
    """One block of a result, or one value of its summary, wherever it has moved to."""
    blocks = [each for each in find_blocks(replace(result, whole_sheet=True), "the range", []) if each.name != HEADING]
    if not blocks:
        raise LmmError("the range holds no block. Point at the whole result of LMM_CALIBRATE.", "LMM_PART, result")
    with located("LMM_PART, name"):
        chosen = choose(single(name, "LMM_PART, name"), dict.fromkeys(block.name for block in blocks))
    found = [block for block in blocks if block.name == chosen]
    if len(found) > 1:
        raise LmmError(f"the range holds {len(found)} blocks '{chosen}'. Point at one result.", "LMM_PART, result")
    block = found[0]
    if key is None:
        rows: Table = [list(row) for row in (block.header, *block.rows) if row]
        return [[None if cell == NA and chosen == "model" else cell for cell in row] for row in rows]
    wanted = single(key, "LMM_PART, key")
    values = {str(row[0]): row[1] for row in block.rows if len(row) > 1 and not block.header}
    for known, value in values.items():
        if squash(known) == squash(wanted):
            return [[value]]
    hint = suggestion(wanted, values) or " Leave the key out to see the whole block."
    raise LmmError(f"{chosen} has no key {show(wanted)}.{hint}", "LMM_PART, key")


@worksheet_function(
    '=LMM_BLOCK("swaptions", Vols!B4:L14)',
    name="The block that the cells are, such as curve, swaptions or expected prices",
    range="The cells, with their header row",
)
def lmm_block(name: Range, range: Range) -> Table:
    """The range under a block's name, for data that sits unlabelled in someone's sheet."""
    given = single(name, "LMM_BLOCK, name")
    found = title(given)
    if found is None or found.name not in LAYOUTS:
        hint = suggestion(given, LAYOUTS)
        raise LmmError(f'{show(given)} is not a block.{hint} LMM_HELP("blocks") lists them.', "LMM_BLOCK, name")
    used = [r for r, row in enumerate(range.rows) if row.count(None) < len(row)]
    if not used:
        raise LmmError("it is empty. Point at the table, with its header row.", "LMM_BLOCK, range")
    rows: Table = [list(row) for row in range.rows[used[0] : used[-1] + 1]]
    left = min(next(c for c, cell in enumerate(range.rows[r]) if cell is not None) for r in used)
    rows = [row[left:] for row in rows]
    # The table's own name gives way, but what it says of the units holds.
    alone = [cell for cell in rows[0] if cell is not None]
    if len(alone) == 1 and (own := title(alone[0])):
        return [[with_qualifiers(str(given), own.qualifiers)], *rows[1:]]
    return [[given], *rows]


def _quote_checks(inputs: Inputs) -> list[Note]:
    """Of the vols too, if a calibration could take them. Setting one up must leave no note of its defaults."""
    if inputs.blocks.named(*VOL_BLOCKS):
        with suppress(LmmError):
            return quote_warnings(inputs.variant({}).setup.problem, inputs.market.curve_quotes)
    return curve_warnings(inputs.market.curve_quotes)


def _note_trades(inputs: Inputs) -> None:
    """This runs the calibrations that the trades need, so their notes come too."""
    pricing = Pricing(inputs)
    try:
        routes = pricing.routing.routes
    except LmmError as error:
        if inputs.blocks.named(BlockId.MODEL, *VOL_BLOCKS):
            raise
        routes = [row.trade if isinstance(row.trade, LmmError) else error for row in pricing.rows]
    for index, (row, fault) in enumerate(zip(pricing.rows, routes, strict=True)):
        if isinstance(fault, LmmError):
            inputs.log.add(warning(Subject(BlockId.TRADES, index, fault.place or row.place), fault.message, fault.hint))


def _note_model(inputs: Inputs) -> None:
    model = inputs.model
    rank = "full rank" if model.full_rank else f"{model.loadings.shape[1]} factor(s)"
    size = f"{len(model.resets)} forwards, {rank}"
    inputs.log.add(info(BlockId.MODEL, f"{size}, {model.volatility.name}."))
    inputs.log.add(*(doubt.note for doubt in model.doubts))
    inputs.market.fixings_on(model.periods.timeline)


def _note_quotes(inputs: Inputs) -> None:
    market, has = inputs.market, inputs.blocks.named
    curves = market.curves if has(BlockId.CURVE) else None
    if has(*VOL_BLOCKS):
        quotes = market.grid(market.all_quotes).quotes if curves else market.all_quotes
        if has(BlockId.CAPS):
            inputs.settings.get("stripping", Options.stripping)
            inputs.log.add(*overlap_notes(quotes))
    if curves:
        inputs.log.add(*_quote_checks(inputs))


def _note_correlation(inputs: Inputs) -> None:
    market, has = inputs.market, inputs.blocks.named
    if has(BlockId.HISTORY) and not (has(BlockId.CURVE) and has(*VOL_BLOCKS)):
        estimate = market.study().estimate
        text = f"{estimate.changes} changes give a valid matrix on {len(estimate.vols)} resets."
        inputs.log.add(info(BlockId.HISTORY, text))
    elif correlation := (inputs.setup.plan.correlation if market.history else market.correlation):
        inputs.log.add(info(BlockId.CORRELATION, f"a valid matrix on {len(correlation.resets)} resets."))


@worksheet_function("=LMM_NOTES(A1:L100)", range="The ranges that another function is given")
def lmm_notes(*ranges: Range) -> Table:
    """How the input is read: its blocks, units, defaults and warnings."""
    inputs = Inputs(ranges)
    has = inputs.blocks.named
    if has(BlockId.TRADES) and has(BlockId.MODEL, BlockId.CURVE, *VOL_BLOCKS):
        _note_trades(inputs)
    if has(BlockId.MODEL):
        _note_model(inputs)
    elif not has(BlockId.HISTORY, BlockId.CORRELATION):
        inputs.blocks.require(BlockId.CURVE, *VOL_BLOCKS)
    _note_quotes(inputs)
    _note_correlation(inputs)
    return [["note"], *note_rows(inputs.notes())]

"""Whatever a released sheet could type or point at is still there. Anything may be added, but only at the end."""

import pytest

from lmm_xl_udfs import call
from release import observe
from release.observe import extends, is_within


def test_functions_keep_their_arguments(pinned):
    now = observe.functions()
    assert {name: now.get(name) for name, old in pinned["functions"].items() if not extends(old, now.get(name))} == {}


def test_arguments_take_their_words(pinned):
    calls = [observe.with_value(each["call"], value) for each in pinned["choices"] for value in each["values"]]
    assert [(formula, text) for formula in calls if (text := observe.refusal(observe.run(formula)))] == []


def test_settings_take_their_values(pinned):
    pairs = [(key, value) for key, values in pinned["settings"].items() for value in values]
    assert [(*pair, text) for pair in pairs if (text := observe.setting_refusal(*pair))] == []
    # Or taking a value would prove nothing.
    assert [key for key in pinned["settings"] if not observe.setting_refusal(key, "nonsense")] == []


def test_help_has_its_topics(pinned):
    for topic, names in pinned["help"].items():
        assert set(names) <= set(observe.listed(topic)), topic
    topics = [
        "functions",
        *pinned["help"],
        *pinned["functions"],
        *pinned["help"]["settings"],
        *pinned["help"]["blocks"],
    ]
    assert [topic for topic in topics if observe.refusal(call("LMM_HELP", topic))] == []


def test_correlation_forms_keep_the_order_of_their_parameters(pinned):
    now = observe.listed("forms")
    assert {name: now.get(name, [None])[0] for name in pinned["forms"]} == pinned["forms"]


def test_blocks_are_known_by_name_and_are_read(pinned):
    assert [name for name in pinned["help"]["blocks"] if observe.refusal(call("LMM_BLOCK", name, [["a"], [1]]))] == []
    for each in pinned["blocks"]:
        without = observe.run(each["call"])
        for sample in each["samples"]:
            result = observe.run([*each["call"], sample])
            assert not observe.refusal(result), (sample, result)
            assert observe.substance(result) != observe.substance(without), sample


def test_products_are_priced_and_every_column_of_a_trade_is_read(pinned):
    for terms in pinned["trades"]["each"]:
        name, price, _, note = observe.priced(terms)
        assert isinstance(price, float) and name == terms.get("trade", name), (terms, note)
        for column in terms.keys() - {"trade"}:
            assert not isinstance(observe.priced(terms | {column: "nonsense"})[1], float), (terms, column)


def test_results_keep_their_blocks_columns_and_keys(pinned):
    assert [(each["call"], fault) for each in pinned["results"] for fault in faults(each)] == []


def faults(released):
    table = observe.run(released["call"])
    if text := observe.refusal(table):
        yield text
        return
    now = observe.shape(table)
    columns, blocks = released.get("columns", []), released.get("blocks", {})
    if now.get("columns", [])[: len(columns)] != columns or not is_within(blocks, now.get("blocks", {})):
        yield now
        return
    for name, old in blocks.items():
        new = now["blocks"][name]
        if not (is_within(old, new) if name == "summary" else new[: len(old)] == old):
            yield {name: new}
    for column, old in released.get("labels", {}).items():
        if not is_within(old, observe.labels(table, column)):
            yield {column: observe.labels(table, column)}


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        (["a", "[b]"], True),
        (["[a]", "[b]", "[c]"], True),
        (["a", "[b]", "c"], False),
        (["a", "b"], False),
        (["a", "[c]", "[b]"], False),
        (["a"], False),
        (None, False),
    ],
)
def test_arguments_may_only_become_optional_or_be_added_as_optional(now, allowed):
    assert extends(["a", "[b]"], now) == allowed


@pytest.mark.parametrize(
    ("promise", "allowed"),
    [
        ({"blocks": {"summary": ["alpha", "nu"], "fit": ["instrument", "expiry"]}}, True),
        ({"blocks": {"summary": ["nu", "alpha"]}}, False),
        ({"blocks": {"summary": ["gone"]}}, False),
        ({"blocks": {"fit": ["instrument", "tenor"]}}, False),
        ({"blocks": {"fit": [], "summary": []}}, False),
        ({"blocks": {"gone": []}}, False),
        ({"columns": ["instrument"]}, False),
    ],
)
def test_a_result_may_only_gain_keys_and_blocks_or_columns_at_its_end(promise, allowed):
    assert (not any(faults({"call": ["LMM_SABR_FIT", 0.04, 2, "@strikes", "@vols"]} | promise))) == allowed

"""Write the interface of the installed lmm-xl to a new folder beside this file. See README.md.

The lists here say what to look at. What is written is only what the installed version does.
"""

import hashlib
import importlib
import json
import re
import sys
from importlib.metadata import entry_points
from importlib.resources import files

from oletools.olevba import VBA_Parser

import lmm_xl
from lmm_xl_udfs.hosts.calc.installation import bridge_script
from release import observe
from release.observe import VALUE

WORKBOOK, SCRIPT = "calibration.xlsm", "lmm_xl_bridge.py"
PACKAGE = files("lmm_xl_udfs")

# Tried on every setting, beside the words and the limits that its help lists.
SYNONYMS = ["ACT/365", "ACT/365 Fixed", "South Africa", "Rebonato", "Hull White", "triangular", "rectangular"]
SYNONYMS += ["true", "false"]
SAMPLES = {"a date": "2026-06-15", "a tenor": "6M", "a decimal": 0.01, "a whole number": 7, "100 million": 10**8}
OTHER_KEYS = ["as of date", "pricing date", "evaluation date"]
TERMS = {"start": "1Y", "end": "3Y", "strike": 0.04, "side": "payer", "spread": 0.001, "target": 0.05, "gearing": 0.5}
TERMS |= {"cms tenor": "2Y", "second tenor": "1Y"}

HELP_LISTS = ["functions", "settings", "blocks", "views", "products", "forms"]
MODEL = ["LMM_CALIBRATE", "@market"]
DATED = {"valuation date": "2026-06-15", "conventions": "EUR-3M"}
SMILES = ["@settings", {"refine": "no"}, "@curve", "@caplet_smiles"]
SMILE_MODELS = {name: ["LMM_CALIBRATE", SMILES, {"method": name}] for name in ("sabr", "uncertain volatility")}
SMILE_METHODS = ["sabr", "lambda sabr", "uncertain volatility"]
SMILE_VIEWS = ["smile parameters", "vol correlation", "cross correlation"]
HALF_YEARLY = ["LMM_CORR_TENOR", "@correlation", "6M"]
SABR = [0.04, 0.035, 2, 0.04, 0.5, -0.3, 0.4]
OPTION = [0.05, 0.055, 2]
SIDES, VOL_TYPES = ["call", "cap", "payer", "put", "floor", "receiver"], ["lognormal", "normal"]
REDUCTIONS = ["optimum", "principal components", "eigenvalue zeroing", "angles"]

# A call, and a sample of the block for each of its header rows, which must change the call's result.
CURVES = ["@curve", "@zero_curve", "@factors_by_time", "@factors_by_date", "@forward_curve", "@every_instrument"]
BLOCKS = [
    (["LMM_BOOTSTRAP", "@curve"], ["@settings"]),
    (["LMM_BOOTSTRAP", DATED], CURVES),
    (["LMM_BOOTSTRAP", DATED | {"conventions": "SOFR"}], ["@overnight_curve"]),
    (["LMM_BOOTSTRAP", DATED, "@curve"], ["@discount_curve"]),
    (["LMM_NOTES", DATED, "@curve"], ["@fixings"]),
    (["LMM_CALIBRATE", "@settings", "@curve"], ["@caps", "@cap_smiles", "@caplets", "@caplet_smiles", "@swaptions"]),
    (MODEL, ["@smiles_by_offset", "@smiles_by_strike", "@weights", "@correlation", "@history"]),
    (["LMM_PRICE", "@market"], ["@trades"]),
    (["LMM_PRICE", "@trades", {"paths": 128}], [MODEL]),
    (["LMM_SCENARIOS", "@market", "@trades"], ["@scenarios"]),
    (["LMM_VALIDATE", "@market", "@trades"], [f"@{name}" for name in observe.INPUTS if name.startswith("expected")]),
]

# Arguments that take words.
CHOICES = [
    (["LMM_BLACK", *OPTION, 0.2, VALUE], SIDES),
    (["LMM_BACHELIER", *OPTION, 0.006, VALUE], SIDES),
    (["LMM_IMPLIED_VOL", 0.008, *OPTION, VALUE], SIDES),
    (["LMM_IMPLIED_VOL", 0.008, *OPTION, "call", 1, VALUE], VOL_TYPES),
    (["LMM_IMPLIED_VOL", 0.008, *OPTION, "call", 1, VALUE, 0.01], ["shifted"]),
    (["LMM_CONVERT_VOL", 0.01, *OPTION, VALUE, VALUE], VOL_TYPES),
    (["LMM_CONVERT_VOL", 0.2, *OPTION, VALUE, VALUE, 0.01, 0.02], ["shifted"]),
    (["LMM_SABR_VOL", *SABR, VALUE], VOL_TYPES),
    (["LMM_SABR_VOL", *SABR, VALUE, 0.01], ["shifted"]),
    (["LMM_SABR_DENSITY", *SABR, VALUE], VOL_TYPES),
    (["LMM_SABR_FIT", 0.04, 2, "@strikes", "@vols", VALUE], ["fit"]),
    (["LMM_SABR_FIT", 0.04, 2, "@strikes", "@vols", 0.5, "lognormal", 0, VALUE], ["yes", "no"]),
    (["LMM_CORR_FIT", "@correlation", "exponential", VALUE], ["absolute", "relative", "pivots"]),
    (["LMM_CORR_RANK", "@correlation", 2, VALUE], REDUCTIONS),
    (["LMM_CORR_SCAN", "@correlation", 2, VALUE], REDUCTIONS),
    (["LMM_CORR_TENOR", HALF_YEARLY, "1Y", VALUE], ["aggregate", "exponential"]),
    (["LMM_SMILES", SMILES, "curve", VALUE], ["2Y", "caplet 2Y"]),
    (["LMM_PART", MODEL, VALUE], ["summary", "fit", "notes", "model"]),
]

# The columns whose words a sheet looks up.
LABELS = {
    "LMM_COMPARE": ["method"],
    "LMM_CROSS_CHECK": ["engine"],
    "LMM_RISK": ["trade", "measure", "quote"],
    "LMM_PNL": ["method", "item"],
    "LMM_SMILES": ["key"],
}


def result_calls():
    """A call for each shape of result: with what is asked for, and with a row that fails."""
    simple, trades = ["@settings", "@curve"], ["@market", "@trades"]
    methods = [name for name in observe.listed("settings")["method"][0].split(", ") if name not in SMILE_METHODS]
    views = [name for name in observe.listed("views") if name not in SMILE_VIEWS]
    yield ["LMM_BOOTSTRAP", *simple]
    yield ["LMM_SVENSSON", "@settings", "@zero_curve"]
    given = {"beta0": 0.04, "beta1": -0.01, "beta2": 0, "beta3": 0, "tau1": 1, "tau2": 5}
    yield ["LMM_SVENSSON", {f"svensson {name}": value for name, value in given.items()}]
    for caps in ("@caps", "@normal_caps", "@caps_with_arbitrage"):
        yield ["LMM_STRIP_CAPLETS", *simple, caps]
    yield ["LMM_CONVERT_CAPLETS", "@market", "6M"]
    for smoothing in ("none", "power law", "parametric"):
        yield ["LMM_FILL_SWAPTIONS", "@settings", "@square_swaptions", {"matrix smoothing": smoothing}]
    yield ["LMM_CALIBRATE", "@market", "@smiles_by_strike", {"correlation form": "power"}]
    for method in methods:
        matrix = ["@correlation"] * (method == "historical")
        yield ["LMM_CALIBRATE", *simple, "@caplets", "@square_swaptions", *matrix, {"method": method, "horizon": "5Y"}]
    yield from (["LMM_CALIBRATE", SMILES, {"method": method}] for method in SMILE_METHODS)
    yield from (["LMM_VIEW", MODEL, view, *[2] * view.startswith("terminal")] for view in views)
    yield from (["LMM_VIEW", SMILE_MODELS["sabr"], view] for view in SMILE_VIEWS)
    yield ["LMM_VIEW", SMILE_MODELS["uncertain volatility"], "smile parameters"]
    yield ["LMM_REPRICE", "@market"]
    yield ["LMM_COMPARE", *simple, "@swaptions", {"horizon": "3Y"}]
    yield ["LMM_CORR", "one parameter", "@resets", 0.1]
    yield from (["LMM_CORR_FIT", "@correlation", form] for form in observe.listed("forms"))
    yield ["LMM_CORR_REPAIR", "@invalid_correlation"]
    yield from (["LMM_CORR_TENOR", "@correlation", "6M"], ["LMM_CORR_TENOR", HALF_YEARLY, "1Y"])
    yield from ([f"LMM_CORR_{name}", "@correlation", 2] for name in ("RANK", "SCAN", "PCA"))
    yield ["LMM_CORR_PCA", "@invalid_correlation", 2]
    yield ["LMM_CORR_MAP", "@correlation"]
    yield from ([name, "@settings", "@history"] for name in ("LMM_CORR_HISTORY", "LMM_HISTORY_FORWARDS"))
    yield ["LMM_SABR_FIT", 0.04, 2, "@strikes", "@vols"]
    yield ["LMM_SABR_BETA", "@past_forwards", "@past_vols"]
    for quotes in (["@caplet_smiles"], ["@cap_smiles"], ["@caplet_smiles", "@normal_smiles"]):
        yield ["LMM_SABR_CUBE", *simple, *quotes]
    for table in ("vols", "curve", "density", "parameters", "errors", "summary", "notes"):
        yield ["LMM_SMILES", SMILES, table, "2Y"]
    yield ["LMM_SMILES", [*SMILES, {"method": "uncertain volatility"}], "parameters"]
    yield from ([f"LMM_{name}", *trades] for name in ("PRICE", "EXERCISE", "CONVERGENCE", "CROSS_CHECK"))
    yield ["LMM_PRICE", *trades, "@failing_trade", {"upper bound": "yes"}]
    yield ["LMM_FAN", "@market"]
    for engine in ("tree", "markov functional"):
        yield ["LMM_LATTICE", MODEL, "@bermudan", {"lattice steps": 1, "engine": engine}]
    for failing in ([], ["@failing_trade"]):
        yield ["LMM_RISK", "@market", "@cap", *failing, {"risk measures": "all"}]
        yield ["LMM_SCENARIOS", "@market", "@cap", *failing, "@scenarios"]
    for items in ("block", "quote"):
        moved = ["@settings", "@moved_curve", "@caplets", "@swaptions"]
        yield ["LMM_PNL", "@market", moved, ["@cap", {"pnl items": items}]]
    yield ["LMM_NOTES", "@market"]
    yield ["LMM_VALIDATE", *trades, "@expected_prices"]
    yield from (["LMM_HELP", topic] for topic in (*HELP_LISTS, "LMM_BLACK", "period", "curve"))


def succeeded(formula):
    table = observe.run(formula)
    assert not observe.refusal(table), (formula, table)
    return table


def result(formula):
    table = succeeded(formula)
    words = {name: observe.labels(table, name) for name in LABELS.get(formula[0], []) if name in table[0]}
    return {"call": formula, **observe.shape(table), **({"labels": words} if words else {})}


def setting_values(key, described):
    words = re.split(r"[,;] (?:or |such as )?| or |(?<=\d) to |any of ", described)
    words += list(observe.listed("forms")) if key == "correlation form" else []
    tried = [SAMPLES.get(word) or (json.loads(word) if re.fullmatch(r"-?\d[\d.e+]*", word) else word) for word in words]
    values = [
        value for value in dict.fromkeys(tried + SYNONYMS) if value != "" and not observe.setting_refusal(key, value)
    ]
    assert values, key
    return values


def trades():
    """A trade of each product with every term that it takes, and one with the columns that any trade may have."""
    for product, (terms, _) in observe.listed("products").items():
        yield {"product": product} | {term: TERMS[term] for term in re.findall(r"\w[\w ]*", terms)}
    yield {
        "trade": "Named",
        "product": "swap",
        "side": "receiver",
        "start": "1Y",
        "tenor": "2Y",
        "strike": "ATM",
        "notional": 100,
    }


def python_names():
    found = {}
    for module in map(importlib.import_module, ("lmm_xl", "lmm_xl_udfs")):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = observe.parameters(value) if callable(value) else []
    return found


def buttons(workbook):
    source = "\n".join(code for *_, code in VBA_Parser(WORKBOOK, data=workbook).extract_macros())
    results_sheet = importlib.import_module("lmm_xl_udfs.hosts.excel").results_sheet
    return {
        macro: {"action": action, "sheet": results_sheet(action)[0][0]}
        for macro, action in observe.macros(source).items()
    }


def source_file(*places):
    return next(PACKAGE / place for place in places if (PACKAGE / place).is_file()).read_text("utf-8")


def interface(kept):
    settings = {key: setting_values(key, row[0]) for key, row in observe.listed("settings").items()}
    addin = source_file("templates/addin/addin.bas", "templates/addin.bas")
    (program,) = entry_points(group="console_scripts", name="lmm-xl")
    templates = [item.name for item in files("lmm_xl_udfs.workbooks").iterdir() if item.name.endswith(".xlsm")]
    return {
        "release": {"version": lmm_xl.__version__},
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in kept.items()},
        "functions": observe.functions(),
        "settings": settings | {key: [SAMPLES["a date"]] for key in OTHER_KEYS},
        "help": {topic: list(observe.listed(topic)) for topic in HELP_LISTS[1:]},
        "forms": {name: row[0] for name, row in observe.listed("forms").items()},
        "trades": {"each": list(trades())},
        "python": python_names(),
        "commands": observe.commands(),
        "command words": {
            "new": sorted(name.removesuffix(".xlsm") for name in templates),
            "verify": list(importlib.import_module("lmm_xl_udfs.proofs.sources").SOURCES),
            "--host": ["excel", "calc"],
        },
        "environment": {"scheduler": "LMM_XL_SCHEDULER"},
        "macros": buttons(kept[WORKBOOK]),
        "excel": {
            "add-in": "lmm_xl.xlam",
            "procedures": re.findall(r"(?m)^Public (?:Function|Sub) (\w+)", addin),
            "module": re.search(r'LMM_MODULE As String = "(.*)"', addin)[1],
            "verbs": ["start", "poll", "cancel", "finish", "results_sheet"],
        },
        "calc": {
            "script": SCRIPT,
            "functions": re.search(r"g_exportedScripts = \((.*)\)", kept[f"{SCRIPT}.txt"].decode())[1].split(", "),
            "worker": re.search(r'"-m", "(.*)"', kept[f"{SCRIPT}.txt"].decode())[1],
            "wire": int(re.search(r"WIRE = (\d+)", kept[f"{SCRIPT}.txt"].decode())[1]),
        },
        "program": {program.name: program.value},
        "blocks": [{"call": formula, "samples": samples} for formula, samples in BLOCKS],
        "choices": [{"call": formula, "values": values} for formula, values in CHOICES],
        "results": list(map(result, result_calls())),
    }


def toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(entry(*item) for item in value.items())} }}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def key(name):
    return name if re.fullmatch(r"[\w-]+", name) else json.dumps(name)


def entry(name, value):
    return f"{key(name)} = {toml(value)}"


def lines(table):
    for name, value in table.items():
        if name == "blocks" and isinstance(value, dict):
            yield from (f"blocks.{entry(*item)}" for item in value.items())
        elif name == "each":
            yield from ("each = [", *(f"    {toml(item)}," for item in value), "]")
        else:
            yield entry(name, value)


def main(name):
    kept = {
        WORKBOOK: (files("lmm_xl_udfs.workbooks") / WORKBOOK).read_bytes(),
        f"{SCRIPT}.txt": bridge_script("").encode(),
    }
    text = [f"# What release {name} offers. Written once by pin.py: never edit it, and never write it again."]
    for section, content in interface(kept).items():
        for table in content if isinstance(content, list) else [content]:
            text += ["", f"[[{key(section)}]]" if isinstance(content, list) else f"[{key(section)}]", *lines(table)]
    folder = observe.FOLDER / name
    folder.mkdir()  # which refuses a release that is pinned already
    for file, content in (kept | {"interface.toml": "\n".join([*text, ""]).encode()}).items():
        (folder / file).write_bytes(content)


if __name__ == "__main__":
    main(sys.argv[1])

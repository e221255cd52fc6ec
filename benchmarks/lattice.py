"""The tree and the Markov-functional model beside simulation: their speed, their convergence, and their gaps."""

from dataclasses import replace
from functools import partial

from simulation import MARKET, settings
from timing import best, fresh, machine

from lmm_xl.pricing.engines import MARKOV, TREE, Engine
from lmm_xl.pricing.pricer import price
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.samples import sample
from lmm_xl_udfs.cells.ranges import Table, to_range
from lmm_xl_udfs.functions.trades.pricing import Pricing

WANTED_ERROR = 0.5e-4
SIDES = ("payer", "receiver")
ONE_FACTOR = settings(factors=1)


def bermudans(end: int, strike: object, sides: tuple[str, ...] = SIDES) -> Table:
    header = ["trade", "product", "side", "start", "end", "strike"]
    return [header, *([side, "bermudan", side, "1Y", f"{end}Y", strike] for side in sides)]


def speed(label: str, market: object, strike: float) -> None:
    """Both sides start from a model that has cached nothing, and from the trade's terms."""
    given = fresh("CALIBRATE", market, ONE_FACTOR), bermudans(10, strike, SIDES[:1])
    pricing = Pricing(Inputs([to_range(each) for each in given]))
    trades = [row.trade for row in pricing.rows]

    def run(engine: Engine, **changes: object):
        return price(replace(pricing.model), trades, replace(pricing.sampling, **changes), engine)[0].estimate

    paths = next(2**power for power in range(10, 24) if run(Engine(), paths=2**power).error <= WANTED_ERROR)
    tasks = [partial(run, Engine(), paths=paths, threads=threads) for threads in (1, None)]
    tasks += [partial(run, Engine(name)) for name in (TREE, MARKOV)]
    tasks += [partial(fresh, "PRICE", *given, more) for more in (settings(paths=paths), settings(engine=TREE))]
    # A turn of the simulation would leave the short runs a cold cache.
    one, every, tree, markov, *cells = (best(task, repeats=30)[0] for task in tasks)
    print(f"{label}: {paths:,} paths take {1e3 * one:.0f} ms on one thread, and {1e3 * every:.0f} ms on all")
    print(f"  tree: {1e3 * tree:.1f} ms on one thread, {one / tree:.0f} and {every / tree:.0f} times as fast")
    print(f"  Markov functional: {1e3 * markov:.1f} ms")
    print(f"  from cells to cells: {1e3 * cells[0]:.0f} ms by simulation, {1e3 * cells[1]:.0f} ms on the tree")
    _, lower, error, _, upper = fresh("PRICE", *given, settings(paths=2**18, upper_bound="yes"))[1]
    print(f"  simulated bounds: {1e4 * lower:.2f} ± {1e4 * error:.2f} and {1e4 * upper:.2f} bp")
    for steps in (None, 1, 2, 4, 8, 16, 32, 64):
        engines = [Engine(TREE, lattice_steps=steps), Engine(MARKOV, lattice_steps=steps)]
        engines.append(Engine(TREE, lattice="binomial", lattice_steps=steps))
        values = (f"{1e4 * run(engine).value:.2f}" for engine in engines)
        seconds = best(partial(run, engines[0]), repeats=10)[0]
        print(f"  steps {steps or 'default'}: tree, Markov functional, binomial", *values, f"{1e3 * seconds:.1f} ms")


def gaps(model: Table, held: Table, bound: str = "no") -> str:
    """In percent of the simulated price, for the payer and the receiver; from the nearer bound, if there are two."""
    simulated, cells = fresh("PRICE", model, held, settings(upper_bound=bound))[1:], []
    for engine in (TREE, MARKOV):
        found, texts = fresh("PRICE", model, held, settings(engine=engine))[1:], []
        for (_, value, _, note), (_, lower, _, _, *upper) in zip(found, simulated, strict=True):
            if isinstance(value, float):
                gap = value / min(max(value, lower), max([lower, *upper])) - 1
                texts.append(f"{100 * gap:+.1f}" + "!" * ("may be off" in note))
            else:
                texts.append("refused")
        cells.append(", ".join(texts))
    return " | ".join(cells)


def flat(rate: float, vol: float, years: int) -> Table:
    rows = [*settings(period="6M", method="constant", factors=1, horizon=f"{years}Y"), []]
    rows += [["curve (decimal)"], ["start", "forward"], ["0M", rate], [f"{years}Y", rate], []]
    return [*rows, ["caplets (decimal)"], ["expiry", "vol"], ["1Y", vol], [f"{years - 1}Y", vol]]


def main() -> None:
    print(machine())
    speed("Flat, 36 exercise dates", MARKET, 0.05)
    speed("EUR, 9 exercise dates", sample("EUR"), 0.04)
    print("Gaps from the simulated lower bound, for 5, 10, 20 and 30 years: tree | Markov functional. ! has a warning.")
    for vol in (0.1, 0.2, 0.3, 0.4, 0.5):
        print(f"| {vol:.0%}", *(gaps(flat(0.05, vol, end), bermudans(end, 0.05)) for end in (5, 10, 20, 30)), sep=" | ")
    print("Gaps from the nearer bound, for 10 years:")
    for name in ("EUR", "ZAR"):
        for method, factors in (("surface", 1), ("abcd", 1), ("time homogeneous", 1), ("surface", 3)):
            model = fresh("CALIBRATE", sample(name), settings(method=method, factors=factors))
            print(f"| {name}, `{method}`, {factors} |", gaps(model, bermudans(10, "ATM"), "yes"))


if __name__ == "__main__":
    main()

"""A book of mixed vanillas under the engine `market`, from cells to cells, beside QuantLib's Python package.

With `cpu`, it counts processor time, which a busy machine disturbs less.
"""

import sys
import time
from itertools import product

import numpy as np
import QuantLib as ql
import vanilla_book as book
from timing import best, fresh, machine, peak_megabytes

TARGET, FOLLOW, ACT_365 = ql.TARGET(), ql.ModifiedFollowing, ql.Actual365Fixed()
BOND_BASIS, ACT_360 = ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360()
SIX_MONTHS, YEAR = ql.Period(6, ql.Months), ql.Period(1, ql.Years)


class QuantLibMarket:
    """The same quotes: two bootstrapped curves, stripped caplets and the matrix, with an engine for each product."""

    def __init__(self, smiles: bool = False) -> None:
        ql.Settings.instance().evaluationDate = today = ql.Date.from_date(book.TODAY)
        rates = [(ql.Period(n, ql.Years), book.par_rate(n)) for n in book.CURVE_YEARS]
        overnight = [
            ql.OISRateHelper(2, n, rate - book.BASIS, ql.Estr(), paymentLag=1, telescopicValueDates=True)
            for n, rate in rates
        ]
        self.discounting = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(today, overnight, ACT_365))
        terms = TARGET, ql.Annual, FOLLOW, BOND_BASIS, ql.Euribor6M(), ql.QuoteHandle(), ql.Period(), self.discounting
        swaps = [ql.SwapRateHelper(rate, n, *terms) for n, rate in rates]
        self.index = ql.Euribor6M(ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(today, swaps, ACT_365)))
        years = [ql.Period(n, ql.Years) for n in book.YEARS]
        caps = ql.CapFloorTermVolSurface(0, TARGET, FOLLOW, years, book.STRIKES, book.CAP_VOLS)
        stripper = ql.OptionletStripper1(caps, self.index, ql.nullDouble(), 1e-8, 100, self.discounting, ql.Normal)
        caplets = ql.StrippedOptionletAdapter(stripper)
        caplets.enableExtrapolation()
        axes = [ql.Period(n, ql.Months) for n in book.EXPIRY_MONTHS], [ql.Period(n, ql.Years) for n in book.TENORS]
        matrix = ql.SwaptionVolatilityMatrix(
            TARGET, FOLLOW, *axes, ql.Matrix(book.SWAPTION_VOLS), ACT_365, True, ql.Normal
        )
        matrix = self._cube(matrix) if smiles else matrix
        self.swaps = ql.DiscountingSwapEngine(self.discounting)
        self.caps = ql.BachelierCapFloorEngine(self.discounting, ql.OptionletVolatilityStructureHandle(caplets))
        self.swaptions = ql.BachelierSwaptionEngine(self.discounting, ql.SwaptionVolatilityStructureHandle(matrix))
        caplets.volatility(1.0, 0.03)  # it is lazy, and this builds all of it

    def _cube(self, matrix):
        """Its quickest cube, which is linear in strike and fits nothing."""
        offsets, rows = sorted([0, *(bp / 1e4 for bp in book.OFFSETS)]), []
        for months, n in product(book.SMILE_MONTHS, book.SMILE_TENORS):
            spreads = (book.vol(months / 12, n, offset) - book.vol(months / 12, n) for offset in offsets)
            rows.append([ql.QuoteHandle(ql.SimpleQuote(spread)) for spread in spreads])
        axes = [ql.Period(n, ql.Months) for n in book.SMILE_MONTHS], [ql.Period(n, ql.Years) for n in book.SMILE_TENORS]
        curves = self.index.forwardingTermStructure(), self.discounting
        indices = (ql.EuriborSwapIsdaFixA(ql.Period(n, ql.Years), *curves) for n in (10, 2))
        money = ql.SwaptionVolatilityStructureHandle(matrix)
        cube = ql.InterpolatedSwaptionVolatilityCube(money, *axes, offsets, rows, *indices, False)
        cube.enableExtrapolation()
        return cube

    def prices(self, rows: list[list]) -> list[float]:
        return [self._instrument(*row[1:]).NPV() for row in rows[2:-1]]

    def _instrument(self, kind, side, start, end, strike, notional):
        start, end = ql.Date.from_date(start), ql.Date.from_date(end)
        if kind == "fra":
            position = ql.Position.Long if side == "payer" else ql.Position.Short
            dates = TARGET.adjust(start, FOLLOW), TARGET.adjust(end, FOLLOW)
            return ql.ForwardRateAgreement(self.index, *dates, position, strike, notional, self.discounting)
        floating = ql.Schedule(start, end, SIX_MONTHS, TARGET, FOLLOW, FOLLOW, ql.DateGeneration.Backward, False)
        if kind in ("cap", "floor"):
            found = (ql.Cap if kind == "cap" else ql.Floor)(ql.IborLeg([notional], floating, self.index), [strike])
            found.setPricingEngine(self.caps)
            return found
        fixed = ql.Schedule(start, end, YEAR, TARGET, FOLLOW, FOLLOW, ql.DateGeneration.Backward, False)
        way = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
        found = ql.VanillaSwap(way, notional, fixed, strike, BOND_BASIS, floating, self.index, 0.0, ACT_360)
        if kind == "swaption":
            found = ql.Swaption(found, ql.EuropeanExercise(self.index.fixingDate(fixed[0])))
        found.setPricingEngine(self.swaptions if kind == "swaption" else self.swaps)
        return found


def agreement(trades: list[list], theirs: QuantLibMarket) -> None:
    """So that both are seen to do the same work.

    QuantLib's stripper joins flat vols by a spline. Before the first caplet its vols follow a line, and ours are flat.
    """
    table = fresh("PRICE", book.market(), [["settings"], ["stripping", "spline"]], trades)
    ours = np.array([row[table[0].index("price")] for row in table[1 : len(trades) - 2]])
    gaps = 1e4 * abs(ours - theirs.prices(trades)) / [row[-1] for row in trades[2:-1]]
    products = np.array([row[1] for row in trades[2:-1]])
    print("Largest gap, bp of notional:", ", ".join(f"{p} {gaps[products == p].max():.2g}" for p in book.PRODUCTS))
    later = np.array([(row[3] - book.TODAY).days > 190 for row in trades[2:-1]])
    print(f"Of those that start after the first caplet: {gaps[later].max():.2g}")


def main() -> None:
    clock = time.process_time if "cpu" in sys.argv else time.perf_counter
    plain, cube, built = book.market(), book.market(smiles=True), QuantLibMarket()
    few, many = book.trades(1000), book.trades(10_000)
    print(f"{machine()}, QuantLib {ql.__version__}")
    agreement(few, built)
    tasks = {
        "QuantLib, 1,000 trades on a market already built": lambda: built.prices(few),
        "QuantLib, with the market": lambda: QuantLibMarket().prices(few),
        "LMM_PRICE, with the market": lambda: fresh("PRICE", plain, few),
        "QuantLib, with 1,008 smile quotes too": lambda: QuantLibMarket(smiles=True).prices(few),
        "LMM_PRICE, with 1,008 smile quotes too": lambda: fresh("PRICE", cube, few),
        "LMM_RISK, to 527 quotes": lambda: fresh("RISK", plain, few),
        "LMM_RISK, to 1,535 quotes": lambda: fresh("RISK", cube, few),
        "LMM_PRICE, 10,000 trades": lambda: fresh("PRICE", plain, many),
    }
    seconds = best(*tasks.values(), repeats=9, clock=clock)
    for name, own in zip(tasks, seconds, strict=True):
        print(f"{name:50} {own:7.3f} s {own / seconds[1]:6.2f} x QuantLib with the market")
    print(f"Ten times the trades cost {seconds[-1] / seconds[2]:.1f} times as much")
    code = "import timing, vanilla_book as book; timing.fresh('PRICE', book.market(True), book.trades(50_000))"
    print(f"LMM_PRICE of 50,000 trades peaks at {peak_megabytes(code):.0f} MB")


if __name__ == "__main__":
    main()

"""Building the shipped workbooks."""

import io
from collections.abc import Callable
from functools import partial

from ..proofs.sources import SOURCES
from ..reports.style import WorkbookWriter
from .addin.vba import add_macros
from .workbooks import (
    calibration,
    correlation,
    desk,
    exotics,
    functions,
    methods,
    overnight,
    pricing,
    proofs,
    risk,
    smile,
    validation,
)
from .workbooks.banner import add_banners

TEMPLATES: dict[str, Callable[[WorkbookWriter], None]] = {
    "calibration": calibration.build,
    "overnight": overnight.build,
    "pricing": pricing.build,
    "exotics": exotics.build,
    "risk": risk.build,
    "desk": desk.build,
    "validation": validation.build,
    "methods": methods.build,
    "correlation": correlation.build,
    "smile": smile.build,
    "functions": functions.build,
    **{name: partial(proofs.build, source) for name, source in SOURCES.items()},
}


def build_template(name: str) -> bytes:
    data = io.BytesIO()
    writer = WorkbookWriter(data, f"lmm-xl: {name}")
    TEMPLATES[name](writer)
    add_banners(writer)
    add_macros(writer.workbook)
    writer.workbook.close()
    return data.getvalue()

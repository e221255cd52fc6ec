"""A few hundred seeded steps of the fuzzer, without atheris, so that it keeps working."""

from collections import Counter
from random import Random

import pytest

from fuzz.check import check
from fuzz.mutations import mutate
from fuzz.seeds import WRITERS, seed_files
from lmm_xl_udfs.files import sources


@pytest.mark.parametrize("kind", WRITERS)
def test_changed_files_give_cells_or_a_message(tmp_path, kind):
    seeds, random = seed_files(kind, tmp_path), Random(1)
    assert all(check(kind, data) for data in seeds)
    was_read = Counter(check(kind, mutate(kind, random.choice(seeds), random)) for _ in range(200))
    assert was_read[True] > 40 and was_read[False] > 5  # the changes get past the checksums, and they do harm


def test_a_fault_is_seen_through_the_catch_all(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "read_ods", lambda *_: [][0])
    with pytest.raises(IndexError):
        check("ods", seed_files("ods", tmp_path)[0])

"""The blocks that were found in some ranges, by name."""

from collections.abc import Iterable, Iterator

from lmm_xl import LmmError

from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS


class Blocks:
    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = list(blocks)

    def __iter__(self) -> Iterator[Block]:
        return iter(self._blocks)

    def named(self, *names: str) -> list[Block]:
        """Those with any of these names, in the order of the names."""
        return [block for name in names for block in self._blocks if block.name == name]

    def require(self, *names: str) -> list[Block]:
        """The same, or an error that says what to add if there is none."""
        if not self.named(*names):
            wanted = " or ".join(f"'{name}'" for name in names)
            first, whose = names[0], "Its header row" if len(names) == 1 else f"The header row of '{names[0]}'"
            header = f" {whose} is: {LAYOUTS[first].header.split(';')[0]}." if first in LAYOUTS else ""
            raise LmmError(f"there is no {wanted} block. Add one, or widen the range to take it in.{header}")
        return self.named(*names)

    def one(self, name: str) -> Block:
        """The block of this name. It may be given twice, as ranges may overlap, but not with different cells."""
        blocks = self.require(name)
        if any((block.header, block.rows) != (blocks[0].header, blocks[0].rows) for block in blocks):
            raise LmmError("there are two different blocks of this name. Keep one.", name)
        return blocks[0]

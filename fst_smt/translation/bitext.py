"""What translation models are counted from."""

from typing import NamedTuple

from fst_smt.align.links import Links
from fst_smt.arrays import Array, Ragged
from fst_smt.work.store import taken


class Bitext(NamedTuple):
    source: Ragged
    target: Ragged
    links: Links

    def take(self, pairs: Array) -> "Bitext":
        """The pairs picked by a mask, or by rising numbers."""
        links = self.links
        source, target = (taken(Ragged(ends, links.offsets), pairs) for ends in links[:2])
        links = Links(source.values, target.values, source.offsets)
        return Bitext(taken(self.source, pairs), taken(self.target, pairs), links)

    def span(self, pairs: slice) -> "Bitext":
        return Bitext(self.source.span(pairs), self.target.span(pairs), self.links.span(pairs))

    def followed_by(self, other: "Bitext") -> "Bitext":
        source, target = (
            Ragged.stack(
                [Ragged(links[side], links.offsets) for links in (self.links, other.links)]
            )
            for side in range(2)
        )
        return Bitext(
            Ragged.stack([self.source, other.source]),
            Ragged.stack([self.target, other.target]),
            Links(source.values, target.values, source.offsets),
        )

    def linked_tokens(self) -> tuple[Array, Array]:
        """Each link's two ends, as indices into the whole source and the whole target text."""
        pairs = self.links.pairs()
        return (
            self.source.offsets[pairs] + self.links.source,
            self.target.offsets[pairs] + self.links.target,
        )

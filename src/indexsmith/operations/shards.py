"""Which shard has each index. Relatives go together, and an index stays where it was put."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from indexsmith.core.errors import IndexsmithError
from indexsmith.files.writing import replacing
from indexsmith.methodologies.catalogue import parents_first
from indexsmith.methodologies.index import Index
from indexsmith.warehouse.home import Home

Parents = Mapping[str, Iterable[str]]


@dataclass(frozen=True)
class ShardScope:
    """The indexes that a shard does not calculate. For a single home, there are none."""

    others: Collection[str] = ()
    """The indexes of other shards."""
    divided: Mapping[str, str] = field(default_factory=dict)
    """Those that cannot be calculated, because a parent is in another shard; each with its message."""


@dataclass(frozen=True)
class Shard:
    """One shard of a home, as its runs see it."""

    home: Home
    saves_layout: bool = True
    """Whether the shards that it gives to new indexes are stored. In a dry run, they are not."""

    @staticmethod
    def of(home: Home, saves_layout: bool = True) -> "Shard | None":
        """Return the home as a shard, or None if it is not one."""
        return Shard(home, saves_layout) if home.shard else None

    def others(self) -> set[str]:
        """Return the ids of the indexes that the layout so far puts in other shards."""
        return {each for each, shard in read_layout(self.home.layout).items() if shard != self.home.shard}

    def scope(self, known: Mapping[str, Index], supplied: Collection[str], published: Iterable[str]) -> ShardScope:
        """Return the indexes that this shard must leave alone, after giving each new index a shard.

        Whichever shard first sees a new index does that for it.
        """
        layout, count = self.home.layout, len(self.home.root.shards_or_self)
        with FileLock(layout.with_suffix(".lock")):
            stored = read_layout(layout)
            if strays := sorted(each for each in published if stored.get(each) != self.home.shard):
                raise IndexsmithError(
                    f"shard {self.home.shard} has published {strays[0]}, but {layout} does not put it there. Restore "
                    "that file and the shards from one backup"
                )
            places = assign_shards(stored, named_parents(known), range(1, count + 1))
            families = {each: parents_first([each], known, supplied) for each in known if known[each].parent_ids()}
            divided = {
                each: _divided_message(each, family, places)
                for each, family in families.items()
                if len({places[one] for one in family}) > 1
            }
            # One that cannot be calculated has no place yet, so that it can follow when its parents are changed.
            lasting = stored | {each: shard for each, shard in places.items() if each not in divided}
            if self.saves_layout and lasting != stored:
                write_layout(layout, lasting)
        return ShardScope({each for each, shard in places.items() if shard != self.home.shard}, divided)


def named_parents(indexes: Mapping[str, Index]) -> dict[str, set[str]]:
    """Return the ids of each index's parents, by its own id."""
    return {index_id: set(index.parent_ids()) for index_id, index in indexes.items()}


def assign_shards(places: Mapping[str, int], parents: Parents, shards: Sequence[int]) -> dict[str, int]:
    """Return each index's shard, keeping the `places` so far.

    New indexes join their relatives. A new family goes to the shard with the fewest, the largest family first.
    """
    places, relatives = dict(places), defaultdict(set)
    for child, of_child in parents.items():
        for each in (child, *of_child):
            relatives[child].add(each)
            relatives[each].add(child)
    load = Counter(shard for each, shard in places.items() if each in relatives)
    families, left = [], relatives.keys() - places.keys()
    while left:
        families.append(family := [left.pop()])
        for member in family:
            family += (found := relatives[member] & left)
            left -= found
    for family in sorted(families, key=lambda family: (-len(family), min(family))):
        near = {places[each] for member in family for each in relatives[member] if each in places}
        shard = min(near) if near else min(shards, key=load.__getitem__)
        places |= dict.fromkeys(family, shard)
        load[shard] += len(family)
    return places


def by_shard(home: Home, index_ids: Sequence[str]) -> dict[Home, list[str]]:
    """Return these published indexes, grouped by the home or shard whose warehouse has them."""
    if (parts := home.shards_or_self) == [home]:
        return {home: list(index_ids)}
    places = read_layout(parts[0].layout)
    if lost := [each for each in index_ids if each not in places]:
        raise IndexsmithError(f"{parts[0].layout} has no place for {lost[0]}. Restore it from the latest backup")
    return {part: ours for part in parts if (ours := [each for each in index_ids if places[each] == part.shard])}


def read_layout(path: Path) -> dict[str, int]:
    """Return each index's shard from the layout file, and refuse a file that cannot be read."""
    try:
        return {index_id: int(shard) for index_id, shard in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise IndexsmithError(
            f"{path}, which says where each index is, could not be read: {error}. Restore it from a backup"
        ) from None


def write_layout(path: Path, places: Mapping[str, int]) -> None:
    """Write the layout file, which gives each index's shard."""
    with replacing(path) as draft:
        draft.write_text(json.dumps(places, indent=2, sort_keys=True) + "\n", encoding="utf-8")


def _divided_message(index_id: str, family: Sequence[str], places: Mapping[str, int]) -> str:
    """Return the message for an index that cannot be calculated, because a parent is in another shard."""
    where = ", ".join(f"{each} is in shard {places[each]}" for each in family if each != index_id)
    return (
        f"{index_id} needs its parents in its own shard, {places[index_id]}, but {where}. In place of a parent that is "
        "elsewhere, name a new index that is based_on it"
    )

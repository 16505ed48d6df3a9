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
class Share:
    """What a shard leaves alone. A single home leaves nothing."""

    others: Collection[str] = ()
    """The indexes of other shards."""
    divided: Mapping[str, str] = field(default_factory=dict)
    """Those that cannot be calculated, because a parent is in another shard; each with its message."""


@dataclass(frozen=True)
class Shard:
    home: Home
    keeps: bool = True
    """Whether the places that it gives to new indexes are stored. Not in a dry run."""

    @staticmethod
    def of(home: Home, keeps: bool = True) -> "Shard | None":
        return Shard(home, keeps) if home.shard else None

    def others(self) -> set[str]:
        """Of the indexes that have a place so far."""
        return {each for each, shard in read_layout(self.home.layout).items() if shard != self.home.shard}

    def share(self, known: Mapping[str, Index], supplied: Collection[str], published: Iterable[str]) -> Share:
        """Whichever shard first sees a new index finds it a place."""
        layout, count = self.home.layout, len(self.home.root.shards_or_self)
        with FileLock(layout.with_suffix(".lock")):
            stored = read_layout(layout)
            if strays := sorted(each for each in published if stored.get(each) != self.home.shard):
                raise IndexsmithError(
                    f"shard {self.home.shard} has published {strays[0]}, but {layout} does not put it there. Restore "
                    "that file and the shards from one backup"
                )
            places = placed(stored, named_parents(known), range(1, count + 1))
            families = {each: parents_first([each], known, supplied) for each in known if known[each].parent_ids()}
            divided = {
                each: _parted(each, family, places)
                for each, family in families.items()
                if len({places[one] for one in family}) > 1
            }
            # One that cannot be calculated has no place yet, so that it can follow when its parents are changed.
            lasting = stored | {each: shard for each, shard in places.items() if each not in divided}
            if self.keeps and lasting != stored:
                write_layout(layout, lasting)
        return Share({each for each, shard in places.items() if shard != self.home.shard}, divided)


def named_parents(indexes: Mapping[str, Index]) -> dict[str, set[str]]:
    return {index_id: set(index.parent_ids()) for index_id, index in indexes.items()}


def placed(places: Mapping[str, int], parents: Parents, shards: Sequence[int]) -> dict[str, int]:
    """New indexes join their relatives. A new family goes to the shard with the fewest, the largest family first."""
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


def by_part(home: Home, index_ids: Sequence[str]) -> dict[Home, list[str]]:
    """These published indexes, by the home whose warehouse has them."""
    if (parts := home.shards_or_self) == [home]:
        return {home: list(index_ids)}
    places = read_layout(parts[0].layout)
    if lost := [each for each in index_ids if each not in places]:
        raise IndexsmithError(f"{parts[0].layout} has no place for {lost[0]}. Restore it from the latest backup")
    return {part: ours for part in parts if (ours := [each for each in index_ids if places[each] == part.shard])}


def read_layout(path: Path) -> dict[str, int]:
    try:
        return {index_id: int(shard) for index_id, shard in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise IndexsmithError(
            f"{path}, which says where each index is, could not be read: {error}. Restore it from a backup"
        ) from None


def write_layout(path: Path, places: Mapping[str, int]) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(places, indent=2, sort_keys=True) + "\n", encoding="utf-8")


def _parted(index_id: str, family: Sequence[str], places: Mapping[str, int]) -> str:
    where = ", ".join(f"{each} is in shard {places[each]}" for each in family if each != index_id)
    return (
        f"{index_id} needs its parents in its own shard, {places[index_id]}, but {where}. In place of a parent that is "
        "elsewhere, name a new index that is based_on it"
    )

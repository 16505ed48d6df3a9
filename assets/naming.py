"""What the assets, groups, jobs and schedules are called."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import dagster as dg

from indexsmith.methodologies.catalogue import BUILT_IN
from indexsmith.methodologies.index import Index
from indexsmith.operations.hashes import hash_of
from indexsmith.warehouse.home import Home

SUPPLIED = Index(index_id="the indexes that exist only in holdings")


@dataclass(frozen=True)
class Names:
    """The maker of a home's Dagster keys and names.

    A shard's have a prefix or a suffix, as shards share an instance.
    """

    prefix: str = ""
    suffix: str = ""

    @staticmethod
    def of_home(home: Home) -> "Names":
        """Return the names of a home or a shard."""
        return Names(f"shard_{home.shard}", f"_shard_{home.shard}") if home.shard else Names()

    def key(self, group: str, asset: str) -> dg.AssetKey:
        """Return the key of an asset in a group."""
        return dg.AssetKey([*filter(None, [self.prefix]), group, asset])

    def input(self, table: str) -> dg.AssetKey:
        """Return the key of an input table's asset."""
        return self.key("inputs", table)

    def of(self, name: str) -> str:
        """Return the name of a job, op, group or schedule, with any suffix of the shard."""
        return name + self.suffix


class Groups:
    """The indexes, sorted into asset groups by family.

    A user's index of indexes has a group of its own, so that no groups depend on each other in a circle.
    """

    def __init__(self, indexes: Mapping[str, Index], names: Names = Names()) -> None:
        self.indexes, self.names = indexes, names
        self._dagster_names = dagster_names({_group_text(each) for each in (*indexes.values(), SUPPLIED)})
        self.members: dict[str, list[Index]] = {}
        for index in (*indexes.values(), SUPPLIED):
            self.members.setdefault(self.of(index), []).append(index)

    def of(self, index: Index) -> str:
        """Return the name of an index's asset group."""
        text = _group_text(index)
        return self._dagster_names.get(text) or dagster_names([text])[text]

    def key(self, index: Index, asset: str) -> dg.AssetKey:
        """Return the key of one of the assets of an index's group, such as `levels`."""
        return self.names.key(self.of(index), asset)


def _group_text(index: Index) -> str:
    """Return the name of an index's group, before it is made safe for Dagster."""
    is_own = index.parent_ids() and index.index_id not in BUILT_IN
    return f"{index.family}_{index.index_id}" if is_own else index.family


def dagster_names(texts: Iterable[str]) -> dict[str, str]:
    """Return a name that Dagster accepts for each text, made of letters, digits and `_`.

    Where two would get the same name, as EW-10 and EW_10 do, a hash tells them apart.
    """
    names = {text: re.sub(r"\W", "_", text, flags=re.ASCII) for text in texts}
    uses = Counter(names.values())
    return {
        text: name if uses[name] == 1 or name == text else f"{name}_{hash_of(text)[:6]}" for text, name in names.items()
    }

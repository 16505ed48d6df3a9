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
    """Shards share a Dagster instance, and so need keys and names of their own. A single home has neither part."""

    prefix: str = ""
    suffix: str = ""

    @staticmethod
    def of_home(home: Home) -> "Names":
        return Names(f"shard_{home.shard}", f"_shard_{home.shard}") if home.shard else Names()

    def key(self, group: str, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*filter(None, [self.prefix]), group, asset])

    def input(self, table: str) -> dg.AssetKey:
        return self.key("inputs", table)

    def of(self, name: str) -> str:
        return name + self.suffix


class Groups:
    """Siblings share an asset group. A user's index of indexes has its own, so that no groups depend in a circle."""

    def __init__(self, indexes: Mapping[str, Index], names: Names = Names()) -> None:
        self.indexes, self.names = indexes, names
        self._plain = dagster_names({_group_text(each) for each in (*indexes.values(), SUPPLIED)})
        self.members: dict[str, list[Index]] = {}
        for index in (*indexes.values(), SUPPLIED):
            self.members.setdefault(self.of(index), []).append(index)

    def of(self, index: Index) -> str:
        text = _group_text(index)
        return self._plain.get(text) or dagster_names([text])[text]

    def key(self, index: Index, asset: str) -> dg.AssetKey:
        return self.names.key(self.of(index), asset)


def _group_text(index: Index) -> str:
    is_own = index.parent_ids() and index.index_id not in BUILT_IN
    return f"{index.family}_{index.index_id}" if is_own else index.family


def dagster_names(texts: Iterable[str]) -> dict[str, str]:
    """Of letters, digits and `_`. Where that makes two alike, as EW-10 and EW_10, a hash parts them."""
    plain = {text: re.sub(r"\W", "_", text, flags=re.ASCII) for text in texts}
    uses = Counter(plain.values())
    return {
        text: name if uses[name] == 1 or name == text else f"{name}_{hash_of(text)[:6]}" for text, name in plain.items()
    }

"""What the commands do about a home's shards."""

import gc
import traceback
from collections.abc import Callable

import click

from indexsmith.core.errors import IndexsmithError
from indexsmith.inputs.settings import Settings
from indexsmith.pipelines.cli.interrupts import interrupts_as_messages
from indexsmith.pipelines.cli.printing import say
from indexsmith.warehouse.home import Home

DONE, FAILED, HELD = 0, 1, 3
_OUTCOMES = {DONE: "Done", HELD: "With a held index", FAILED: "Failed"}


def arrange_shards(home: Home, settings: Settings, dry_run: bool = False) -> None:
    """Split a home into as many shards as the settings ask for, and say so. A dry run only checks the number."""
    if home.shard or (settings.shards == 1 and home.shards_or_self == [home]):
        return
    from indexsmith.operations.splitting import refuse_fewer_shards, split_home

    if dry_run:
        refuse_fewer_shards(home.shards_or_self, settings)
    elif former := split_home(home, settings):
        say(f"The home now has {settings.shards} shards, and each index has taken its record along.")
        say(f"No longer used, and yours to delete: {', '.join(map(str, former))}")


def run_each(shards: list[Home], run: Callable[[Home], int]) -> int:
    """Run each shard in turn, whatever becomes of those before. Return the worst exit status."""
    outcomes: dict[int, list[str]] = {status: [] for status in _OUTCOMES}
    for shard in shards:
        say(f"\nShard {shard.shard} of {len(shards)}", bold=True)
        status = FAILED
        try:
            with interrupts_as_messages():
                status = run(shard)
        except click.ClickException:
            raise
        except (IndexsmithError, OSError) as error:
            say(f"Error: {error}", err=True)
        except Exception:
            traceback.print_exc()
        outcomes[status].append(str(shard.shard))
        gc.collect()  # Or the next would start with this one's market still in memory.
    said = (f"{_OUTCOMES[status]}: shard {', '.join(numbers)}." for status, numbers in outcomes.items() if numbers)
    say(f"\n{' '.join(said)}", bold=True)
    return FAILED if outcomes[FAILED] else HELD if outcomes[HELD] else DONE

"""This module lists every kind of finding: what it means, what to do, and how the audits treat it.

A plug-in may raise kinds of its own. Those fail no audit, and follow no addition into an index.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FindingKind:
    """A kind says what all the findings of one name have in common."""

    name: str
    meaning: str
    remedy: str
    edition: int
    """The edition of the checks that brought it. It blocks nothing that was published under an earlier one."""
    audit: str | None = None
    """The audit that it fails, unless it is only a note. None if it fails none."""
    follows_addition: Literal["close", "shares"] | None = None
    """What it puts in doubt about a security that then enters an index, so that it counts on the day of entry.

    `close` is the last close before entry. `shares` are its index shares, as an action since they were set may be
    missing or wrong.
    """
    fault: Literal["gross", "lesser"] | None = None
    """A lesser fault is not reported where its security has a gross one on that day, which it would only repeat."""


_REBUILD = "Recalculate everything with `indexsmith run --rebuild`, and if it still fails, report it as a bug."

# fmt: off
_KINDS = (
    # Reading the files
    FindingKind(
        "unread_file",
        "A file or a sheet in a data folder was not read.",
        "Name it after its table, save it as CSV, Parquet or xlsx, or take it away.",
        edition=1, audit="whole_files",
    ),
    FindingKind(
        "unknown_column",
        "A column is not part of its table, and was ignored.",
        "Rename it, name it under [input] in the settings, or take it out.",
        edition=1, audit="whole_files",
    ),
    FindingKind(
        "short_row",
        "A row has fewer cells than the header, so its last columns were taken as blank.",
        "Check that the row is whole.",
        edition=1, audit="whole_files",
    ),
    FindingKind(
        "skipped_row",
        "A row at the end of a file was skipped as a total or a footnote.",
        "If it is data, fill in its other cells.",
        edition=1, audit="whole_files",
    ),
    FindingKind(
        "assumed_format",
        "The reader had to choose how a file is written, such as its decimal mark or date order.",
        "If it chose wrongly, declare the format under [input] in the settings.",
        edition=1, audit="whole_files",
    ),
    FindingKind(
        "empty_table",
        "The securities table has a header and no rows.",
        "Export it again, or take the file away.",
        edition=2, audit="whole_files",
    ),
    FindingKind(
        "close_set_aside",
        "A close that would be refused was read as missing, because an index is launched.",
        "Correct the row.",
        edition=2, audit="whole_files", follows_addition="close",
    ),
    FindingKind(
        "other_currency",
        "A close or a statement has the sign of another currency than its security's.",
        "Convert the figure, or correct the currency in securities.",
        edition=2, audit="whole_files",
    ),
    FindingKind(
        "unread_date",
        "A record date or pay date is not a usable date, and was read as blank.",
        "Correct it, or leave it blank.",
        edition=3,
    ),
    FindingKind(
        "blank_rate",
        "A rate is blank, so the one before is carried.",
        "Fill it in, unless the source had a holiday.",
        edition=2,
    ),
    FindingKind(
        "unfinished_day",
        "Today's prices were left out, because New York has not closed yet.",
        "Supply the day again after the close.",
        edition=2,
    ),
    # Keys and ids
    FindingKind(
        "repeated_row",
        "A row is given twice, and was counted once.",
        "Take the repeat out.",
        edition=1, audit="keys",
    ),
    FindingKind(
        "similar_ids",
        "Two ids in prices differ only in case, leading zeros or a final point.",
        "If they are one security, spell them alike.",
        edition=1, audit="keys",
    ),
    FindingKind(
        "unmatched_deletion",
        "A row deletes a key that no earlier folder has.",
        "Correct the key, or take the row out.",
        edition=1, audit="keys",
    ),
    FindingKind(
        "unknown_security",
        "A security has corporate actions but no prices, so the actions are ignored.",
        "Correct the id, or add its prices.",
        edition=1, audit="keys", follows_addition="shares",
    ),
    FindingKind(
        "unknown_index",
        "A removal is limited to an index that does not exist.",
        "Correct its index_id.",
        edition=1, audit="keys",
    ),
    FindingKind(
        "misspelt_id",
        "An id, a universe, an index or a sector is spelt in two ways, and counts as two.",
        "Spell it alike everywhere.",
        edition=2, audit="keys",
    ),
    FindingKind(
        "ticker_change",
        "One security's prices stop where another's start, at a like close.",
        "If it changed its ticker, add the row that the message gives to symbols.",
        edition=2, audit="keys",
    ),
    FindingKind(
        "unpriced_member",
        "Some ids have no prices and no near match, and some of them are in a universe.",
        "Add the prices of those that reviews should be able to select.",
        edition=1,
    ),
    FindingKind(
        "unpriced_id",
        "Some ids have no prices and no near match, and none of them is in a universe.",
        "Add the prices of any that are needed.",
        edition=2,
    ),
    FindingKind(
        "undescribed_security",
        "The securities table lacks some ids, so each is taken to be a US common stock in dollars.",
        "Add a row for any that is not.",
        edition=1,
    ),
    FindingKind(
        "universe_supplied",
        "The memberships table has rows for a universe that the settings define by rule, and they win.",
        "To use the rule, take the rows out.",
        edition=2,
    ),
    # Prices and rates
    FindingKind(
        "out_of_range",
        "A fee, a withholding rate or a financing rate is implausibly high.",
        "Check its unit.",
        edition=1, audit="ranges",
    ),
    FindingKind(
        "missing_day",
        "A trading day has no prices, or under half of them.",
        "Supply the day, or if the market was closed, add it to closures in [calendar].",
        edition=1, audit="calendar_coverage", follows_addition="close",
    ),
    FindingKind(
        "closed_day_price",
        "A price is dated on a day when the exchange was closed, and was ignored.",
        "Correct the date, or take the row out.",
        edition=1, audit="calendar_coverage",
    ),
    FindingKind(
        "thin_day",
        "Many securities lose their prices on the same day, as when a file is cut short.",
        "Supply the day again.",
        edition=2, audit="calendar_coverage", follows_addition="close",
    ),
    FindingKind(
        "repeated_day",
        "Many of a day's closes are those of an earlier day.",
        "Supply this day's own prices.",
        edition=2, audit="calendar_coverage", follows_addition="close",
    ),
    FindingKind(
        "missing_price",
        "A security has no price for a few days, so its last close is carried.",
        "Add the prices, if it traded.",
        edition=1, audit="missing_prices", follows_addition="close",
    ),
    FindingKind(
        "blank_close",
        "A row of prices has no close, so any earlier one is carried.",
        "Fill it in, if the security traded.",
        edition=1, audit="missing_prices", follows_addition="close",
    ),
    FindingKind(
        "carried_price",
        "A constituent has no price in the latest close, so its last one is carried.",
        "Add the price, if it traded.",
        edition=1, audit="missing_prices", follows_addition="close",
    ),
    FindingKind(
        "stale_price",
        "A security's prices stop, or stop changing, with no action to explain it.",
        "Add its prices or its exit, or take out the days with no trade.",
        edition=1, audit="stale_prices", follows_addition="close",
    ),
    FindingKind(
        "stale_rate",
        "An exchange rate or the financing rate stops, so the last one is carried.",
        "Add the rates.",
        edition=1, audit="stale_prices",
    ),
    FindingKind(
        "halted_price",
        "A bankruptcy leaves at a close that only repeats the one before, with no volume.",
        "Take out the prices of the days with no trade, or give the action a price.",
        edition=2, audit="stale_prices",
    ),
    FindingKind(
        "big_move",
        "A price makes a big move with no corporate action.",
        "Check the price, and look for a missing action.",
        edition=1, audit="big_moves", follows_addition="shares",
    ),
    FindingKind(
        "unusual_move",
        "A constituent moves far beyond the market and its own volatility, on a day not yet published.",
        "Check the price, and look for a missing action.",
        edition=2, audit="big_moves", follows_addition="shares",
    ),
    FindingKind(
        "unit_error",
        "A price, a dividend, a statement's figure or an exchange rate looks to be in the wrong unit.",
        "Give the figure in full, in its table's unit.",
        edition=1, audit="unit_errors", follows_addition="shares", fault="gross",
    ),
    FindingKind(
        "unlikely_rate",
        "An exchange rate is outside its currency's plausible range, or jumps.",
        "Give it as US dollars per unit.",
        edition=2, audit="exchange_rates",
    ),
    FindingKind(
        "unused_rates",
        "No security is quoted in a currency that fx_rates has.",
        "If one is, give its currency in securities.",
        edition=2, audit="exchange_rates",
    ),
    # Corporate actions
    FindingKind(
        "action_without_move",
        "A corporate action should have moved the price, and the close does not show it.",
        "Check the action's terms, and that the closes are as traded.",
        edition=1, audit="actions_move_prices", follows_addition="shares", fault="gross",
    ),
    FindingKind(
        "unlikely_price",
        "A price in an action is far from its security's close, or a dividend is far above the usual.",
        "Check the figure, its unit and its currency.",
        edition=2, audit="action_terms", follows_addition="shares", fault="gross",
    ),
    FindingKind(
        "unused_cell",
        "An action has a cell that its type does not use.",
        "Leave the cell blank, or correct the type.",
        edition=2, audit="action_terms",
    ),
    FindingKind(
        "doubled_action",
        "Two actions on like terms lie within days of each other, and both count.",
        "If they are one event, take a row out.",
        edition=2, audit="action_terms", follows_addition="shares", fault="gross",
    ),
    FindingKind(
        "idle_removal",
        "A removal is limited to an index that holds no securities itself.",
        "Limit it to that index's parent.",
        edition=2, audit="action_terms",
    ),
    FindingKind(
        "unlikely_split",
        "A split's ratio is 1, or its inverse fits the close far better.",
        "Give the ratio as new shares per old share.",
        edition=3, audit="action_terms", follows_addition="shares", fault="lesser",
    ),
    FindingKind(
        "late_ex_date",
        "An ex-date is after the action's record date and pay date.",
        "Give as ex_date the first day on which it traded without the entitlement.",
        edition=3, audit="action_terms",
    ),
    FindingKind(
        "missing_dividend",
        "A regular payer has no dividend where one was due.",
        "Add the dividend, if one was paid.",
        edition=1, audit="missing_dividends",
    ),
    FindingKind(
        "unusual_dividend",
        "A dividend is several times its payer's usual one.",
        "Check the amount, and give any special part the type special_dividend.",
        edition=3, audit="dividend_amounts", fault="lesser",
    ),
    FindingKind(
        "dividend_includes_special",
        "A dividend seems to include the special dividend of the same day, and both count.",
        "Take the special dividend out of its amount.",
        edition=3, audit="dividend_amounts", fault="gross",
    ),
    FindingKind(
        "split_adjusted_dividends",
        "A dividend stays the same through a split, so the earlier ones look split-adjusted.",
        "Give the dividends as they were paid.",
        edition=3, audit="dividend_amounts",
    ),
    # Statements
    FindingKind(
        "not_annual",
        "A security's statements end half a year apart or less, and each is read as a whole year.",
        "Keep one statement for each financial year.",
        edition=3, audit="statements",
    ),
    FindingKind(
        "look_ahead",
        "A statement is dated as public before its figures could be known.",
        "Give the day of filing as published_on, and the count of shares as it was filed.",
        edition=3, audit="statements",
    ),
    FindingKind(
        "unlikely_share_count",
        "A count of shares does not fit the splits, the volume or the statement's other figures.",
        "Give the count in full, with the day on which it was taken as shares_date.",
        edition=3, audit="statements",
    ),
    # Listings and exits
    FindingKind(
        "trades_after_exit",
        "A security has prices after its delisting, merger or bankruptcy.",
        "Make the action a removal, or if it is another security, give that a new id.",
        edition=2, audit="lives",
    ),
    FindingKind(
        "outside_life",
        "A row is dated after its security's end, or prices start long before its listing.",
        "Correct the date or the id.",
        edition=2, audit="lives",
    ),
    FindingKind(
        "action_after_exit",
        "An action has no effect, because its security has left by then.",
        "Include its value in the exit price, and take the row out.",
        edition=3, audit="lives",
    ),
    # Supplied baskets
    FindingKind(
        "weight_sum",
        "A supplied basket's weights do not sum to 1 or 100, and are scaled.",
        "Look for a row that is missing or mistyped, and write all the weights one way.",
        edition=2, audit="baskets",
    ),
    FindingKind(
        "unpriced_constituent",
        "A basket for the next open, or a list in the settings, has an id without a close.",
        "Add its prices, or correct the id.",
        edition=2, audit="baskets",
    ),
    FindingKind(
        "gone_constituent",
        "A supplied basket lists a security after its exit, so it is held at its last price.",
        "Take it out of the basket, or correct the action.",
        edition=2, audit="baskets",
    ),
    FindingKind(
        "excluded_constituent",
        "An index holds a security that is under an exclusion, and no removal follows.",
        "To take it out, add a removal.",
        edition=1, audit="excluded_constituents",
    ),
    FindingKind(
        "unused_divisor",
        "The holdings table gives a divisor for a basket other than the first, and it is not used.",
        "Take it out.",
        edition=1,
    ),
    # Reviews
    FindingKind(
        "vendor_coverage",
        "The vendor's scores cover too few of a review's candidates, and the rest are ineligible.",
        "Add the missing scores to vendor_scores.",
        edition=1, audit="vendor_coverage",
    ),
    FindingKind(
        "no_market_cap",
        "A security was left out of a review, because it has no market cap.",
        "Add its shares outstanding to fundamentals.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "adjusted_market_cap",
        "A security's closes are adjusted, so its market caps before any split are wrong.",
        "Import its splits, or supply its closes as traded.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "unknown_exchange",
        "A security was left out of a review, because its exchange is not known.",
        "Write the exchange's four-letter code in securities.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "old_fund_row",
        "A review chose a fund on a size and a fee that are out of date.",
        "Add rows to funds with the sizes and fees of the time.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "override_after_seal",
        "An override came after its review was sealed, and is not applied.",
        "Take it out, or apply it with `indexsmith run --reopen`.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "override_dropped",
        "An override cannot be applied, as its review is infeasible or its security is outside the universe.",
        "Take it out, give weights that sum to 1, or add the security to memberships.",
        edition=2, audit="review_inputs",
    ),
    FindingKind(
        "review_would_differ",
        "A sealed review would come out differently if it were worked out now.",
        "To apply the change, reopen the review with `indexsmith run --reopen`.",
        edition=2,
    ),
    FindingKind(
        "infeasible_review",
        "A review could not meet its rules, and was not applied.",
        "Supply what the message says that it lacks, or change the index's parameters.",
        edition=1,
    ),
    FindingKind(
        "under_count",
        "Fewer securities qualify than the index has places for.",
        "Check that the input covers the whole universe.",
        edition=1,
    ),
    FindingKind(
        "short_position",
        "Some selected securities were left out, because their weights would not be above 0.",
        "Check their figures, or weight by another.",
        edition=1,
    ),
    FindingKind(
        "z_score_fallback",
        "Too few momentum scores are negative for the caps to be met, so z-scores were used.",
        "Nothing needs doing, unless the scores are wrong.",
        edition=1,
    ),
    FindingKind(
        "large_weight",
        "A review gives a security a weight above the limit that its methodology warns at.",
        "Check the figures that its weight was made from.",
        edition=1,
    ),
    FindingKind(
        "no_volume",
        "The prices have no volumes up to a review, so every security passes the liquidity test.",
        "Add volumes to prices.",
        edition=1,
    ),
    # Levels
    FindingKind(
        "no_financing_rates",
        "There is no financing rate by an index's first day, so it has no leveraged variants.",
        "Add the rates from that day on.",
        edition=1,
    ),
    FindingKind(
        "no_dividends",
        "There are no regular dividends, so the gross and net variants include none.",
        "Add the dividends to corporate_actions.",
        edition=1,
    ),
    FindingKind(
        "assumed_withholding",
        "A country has no withholding rate, so the net variant assumes the default.",
        "Add its rate to withholding_rates.",
        edition=1,
    ),
    FindingKind(
        "fully_adjusted_closes",
        "Dividends are folded into some constituents' closes, so only the gross variant is given.",
        "Supply the closes as traded.",
        edition=1,
    ),
    FindingKind(
        "untraded_spin_off",
        "A company that was spun off is held at a value of zero, because it has not traded.",
        "Add its prices, or give the spin-off a when-issued price.",
        edition=1,
    ),
    FindingKind(
        "empty_index",
        "An index holds nothing of value on some days, so its level does not move.",
        "Check the exits of its constituents, or supply a new basket.",
        edition=1,
    ),
    FindingKind(
        "unused_base_date",
        "An index's base_date is not used, because it has a supplied divisor or no level on that day.",
        "Correct base_date, or take it out.",
        edition=1,
    ),
    FindingKind(
        "partial_year",
        "A Dividend Point index's first total covers only part of a dividend year.",
        "For a whole first year, supply the parent's history from an earlier reset.",
        edition=2,
    ),
    # A user's own suites
    FindingKind(
        "own_expectation",
        "A row or a table does not meet a suite in the data folders.",
        "Correct the input, or the suite.",
        edition=2, audit="own_expectations",
    ),
    # The audits of the results. Each is a kind of its own.
    FindingKind(
        "weights_sum_to_one",
        "The weights of a review or of a day do not sum to 1.",
        _REBUILD,
        edition=1, audit="weights_sum_to_one",
    ),
    FindingKind(
        "caps_hold",
        "A review's weight is above its cap.",
        _REBUILD,
        edition=1, audit="caps_hold",
    ),
    FindingKind(
        "count_is_kept",
        "A review holds more securities than its count.",
        _REBUILD,
        edition=1, audit="count_is_kept",
    ),
    FindingKind(
        "level_is_continuous",
        "A day does not open at the last close.",
        _REBUILD,
        edition=1, audit="level_is_continuous",
    ),
    FindingKind(
        "price_level_recomputes",
        "A price level does not follow from the constituents and the divisor.",
        _REBUILD,
        edition=1, audit="price_level_recomputes",
    ),
    FindingKind(
        "gross_level_recomputes",
        "A gross level does not follow from the day's values and dividends.",
        _REBUILD,
        edition=1, audit="gross_level_recomputes",
    ),
    FindingKind(
        "levels_are_possible",
        "A level is not a number, or is below 0.",
        _REBUILD,
        edition=1, audit="levels_are_possible",
    ),
)
# fmt: on
FINDING_KINDS = {kind.name: kind for kind in _KINDS}


def kinds_where(test: Callable[[FindingKind], bool]) -> tuple[str, ...]:
    """Return the names of the kinds that pass a test."""
    return tuple(kind.name for kind in FINDING_KINDS.values() if test(kind))

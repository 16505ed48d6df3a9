"""One module for each methodology. The names here are what a new one is built from."""

from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.candidates import Members
from indexsmith.rules.capping import Caps
from indexsmith.rules.fields.base import Field
from indexsmith.rules.fields.prices import Close
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.screens import InRange, Selectable, selectable
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Candidates, Screen, Sheet
from indexsmith.rules.weighting import Equally, InProportion

__all__ = [
    "Best",
    "Candidates",
    "Caps",
    "Close",
    "Equally",
    "Field",
    "InProportion",
    "InRange",
    "Members",
    "Methodology",
    "Review",
    "ReviewCalendar",
    "Rule",
    "RuleBased",
    "Score",
    "Screen",
    "Selectable",
    "Sheet",
    "selectable",
]

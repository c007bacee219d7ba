"""Why a record is left out of a fit or of an analysis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import first_few
from rupturedb.catalog.store.database import driver
from rupturedb.catalog.store.speakers import is_mw, one_per_event
from rupturedb.regressions.scaling.inputs import LEFT_OUT_COLUMNS

NO_LOGARITHM = "is 0, which has no logarithm"


class Sieve:
    """Records, with the first rule against each that is left out."""

    def __init__(self, records: pd.DataFrame) -> None:
        self.records = records.reset_index(drop=True)
        self.zeros = 0
        self._rules = np.full(len(records), "", dtype=object)
        # What the reason adds to its rule for this record alone.
        self._details = self._rules.copy()

    @property
    def usable(self) -> pd.DataFrame:
        """The records that no rule has left out yet."""
        rows: pd.DataFrame = self.records[self._rules == ""]
        return rows

    @property
    def left_out(self) -> pd.DataFrame:
        """The others, each with its `reason`, and the `rule` that it shares with its like."""
        gone = self._rules != ""
        rules, details = self._rules[gone], self._details[gone]
        said = {"reason": pd.array(rules + details, "str"), "rule": pd.array(rules, "str")}
        labels = [name for name in LEFT_OUT_COLUMNS if name not in said]
        return pd.DataFrame({name: self.records[name].array[gone] for name in labels} | said)

    def known(self, column: str) -> Flags:
        """Which records have a value."""
        return ~np.asarray(self.records[column].array.isna())

    def drop(self, rows: Flags, rule: str) -> int:
        """Leave out `rows` by one rule; returns how many no earlier rule had."""
        fresh = rows & (self._rules == "")
        self._rules[fresh] = rule
        return int(fresh.sum())

    def drop_each(self, rules: "pd.Series[str]") -> None:
        """Leave out some of the usable records, each by its own rule."""
        self._rules[rules.index.to_numpy(int)] = rules.to_numpy(object)

    def need(self, column: str) -> None:
        """Leave out the records without a value."""
        self.drop(~self.known(column), f"no {column}")

    def need_positive(self, column: str, values: "pd.Series[float] | None" = None) -> None:
        """Leave out the zeros of a column, or of `values` that stand for it."""
        numbers = (self.records[column] if values is None else values).to_numpy(float)
        self.zeros += self.drop(numbers <= 0, f"{column} {NO_LOGARITHM}")

    def for_use(self) -> None:
        """Leave out the alternatives, and what a curator has set aside."""
        if (self.records["use"] != "yes").any():
            others = (self._rules == "") & (self.records["use"] != "yes").to_numpy()
            unused = self.records[["use", "use_reason"]][others]
            why = (": " + unused["use_reason"]).fillna("")
            self.drop_each("use is '" + unused["use"] + "'" + why)

    def only_mw(self) -> None:
        """Leave out the other magnitude scales."""
        others = ~is_mw(self.records).to_numpy(bool) & (self._rules == "")
        scales = self.records["magnitude_type"].to_numpy(object, na_value="of unknown type")[others]
        self._rules[others] = "magnitude is " + scales + ", not Mw (--any-magnitude takes it)"

    def one_per_event(self, connection: Connection, by: Sequence[str]) -> None:
        """Keep the record that speaks for each earthquake."""
        if self.records["event"][self._rules == ""].is_unique:
            return
        records = self.usable
        chosen = one_per_event(connection, records, by)
        others = records[~chosen]
        speaker = records[chosen].set_index("event").loc[others["event"]].set_axis(others.index)
        rows = others.index.to_numpy(int)
        self._rules[rows] = np.select(
            [speaker["preferred"], speaker["source"] == others["source"]],
            ["the event has a preferred record", "its source lists the event more than once"],
            "a newer or main source speaks for the event",
        )
        self._details[rows] = (": record " + speaker["id"].astype("str")).to_numpy(object)

    def apart_from_parts(self, connection: Connection) -> None:
        """Leave out a sequence if any of its earthquakes is usable, so that none counts twice."""
        links = driver(connection).execute(
            "SELECT part.key, whole.key FROM event AS part "
            "JOIN event AS whole ON whole.id = part.part_of_id"
        )
        if wholes := dict(links):
            events = self.records["event"]
            repeated = [wholes[key] for key in events[self._rules == ""].tolist() if key in wholes]
            rule = "it is a sequence, whose earthquakes are taken one by one"
            self.drop(events.isin(repeated).to_numpy(), rule)


def component_choice(present: Sequence[str], chosen: str) -> list[str]:
    """A warning if the component was chosen for the user among several."""
    if len(present) < 2:
        return []
    return [
        f"The records give {' and '.join(present)} displacement. The fit takes {chosen}, "
        "which most events have. Choose with --component."
    ]


def left_out_summary(left_out: pd.DataFrame) -> list[str]:
    """One line for each rule, commonest first, with the first few earthquakes by name."""
    groups = sorted(left_out.groupby(rules_of(left_out)), key=lambda group: -len(group[1]))
    return [
        f"{len(rows)} x {rule} [{first_few(rows['name'].tolist(), 3)}]" for rule, rows in groups
    ]


def rules_of(left_out: pd.DataFrame) -> "pd.Series[str]":
    """The rule against each record. A result that was saved with format 1 has only reasons."""
    return left_out["rule" if "rule" in left_out else "reason"]

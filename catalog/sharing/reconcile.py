"""Decide each paired row of two copies, then see that the rows fit together."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.curation.prefer import preference_slot
from rupturedb.catalog.history.describe import OWNERS
from rupturedb.catalog.history.merge import NO_BASE, Difference, Side, differences, group_of
from rupturedb.catalog.history.schema import layouts
from rupturedb.catalog.sharing.copies import EXISTS, SIDES, Copies, Pair
from rupturedb.catalog.sharing.result import Conflict, Referee, value_conflict
from rupturedb.catalog.store.database import Row
from rupturedb.catalog.store.references import EVENT_CONTENTS

# Each round settles what the last one uncovered; tables are only a few deep.
_MOST_ROUNDS = 20


def shown(table: str, column: str, value: object) -> object:
    """A value as the user knows it: a parent by its name, and a default as itself."""
    if value is None:
        return layouts()[table].defaults.get(column)
    return str(value) if isinstance(value, Pair) else value


class Reconciler:
    """Fills in `exists` and `values` of every pair. An open conflict leaves ours in place."""

    def __init__(self, copies: Copies, referee: Referee) -> None:
        self._copies, self._referee, self._tables = copies, referee, copies.tables
        # Rows that a conflict has put where they are, and that no merge of earthquakes may move.
        self._pinned: set[Pair] = set()

    def run(self) -> None:
        for pairs in self._tables.values():
            for pair in pairs:
                self._decide(pair)
        for pairs in self._tables.values():
            for pair in pairs:
                if pair in self._pinned:
                    self._bring_back(pair)
        for _ in range(_MOST_ROUNDS):
            if not (self._mend_references() or self._mend_repeats() or self._mend_sequences()):
                self._tidy()
                self._refuse_falsified_values()
                return
        if not self._referee.open:
            raise InputError("Those choices contradict each other. Settle all for one side.")

    def _decide(self, pair: Pair) -> None:
        ours, theirs = pair.ours, pair.theirs
        life = ours or theirs
        assert life
        pair.exists, pair.values = pair.is_in("ours"), life.values
        found: list[Difference] = []
        if ours and theirs and (ours.exists or theirs.exists) and ours.values != theirs.values:
            base, group = partial(self._copies.base, pair), partial(group_of, table=pair.table)
            found = list(differences(base, ours.values, theirs.values, group))
        if pair.exists != pair.is_in("theirs"):
            keeper: Side = "ours" if pair.exists else "theirs"
            pair.exists = self._survives(pair, keeper, found)
            # Should it come back later, it comes as its keeper has it.
            self._take(pair, keeper, *(column for each in found for column in each.columns))
            return
        for each in found:
            self._take(pair, each.changed_by or self._settle(pair, each), *each.columns)

    def _survives(self, pair: Pair, keeper: Side, found: list[Difference]) -> bool:
        """Whether a row stays that only `keeper` has."""
        base = self._copies.base(pair, EXISTS)
        life, copy = pair.life(keeper), self._copies.copy(keeper)
        assert life
        edited = [
            column
            for each in found
            for column in each.columns
            if each.changed_by in (keeper, None)
            and not any(copy.is_bundled(origin) for origin, _ in life.writers(column)[-1:])
        ]
        if base is not NO_BASE and not (base and edited):
            return not base
        edits = [f"{c} {shown(pair.table, c, life.values.get(c))}" for c in edited]
        why = "one removed it, and the other " + ("edited it" if edited else "added it too")
        if self._settle_removal(pair, keeper, first_few(edits, 3) or "kept", why):
            self._pinned.add(pair)
        return pair in self._pinned

    def _settle_removal(self, pair: Pair, keeper: Side, kept_as: str, why: str) -> bool:
        ours, theirs = (kept_as if side == keeper else "removed" for side in SIDES)
        conflict = Conflict(pair.table, str(pair), None, None, ours, theirs, why)
        return (self._referee.settle(_under_owner(conflict, pair)) or "ours") == keeper

    def _settle(self, pair: Pair, difference: Difference) -> Side:
        assert pair.ours and pair.theirs
        rows = pair.ours.values, pair.theirs.values
        if difference.group == "printed":
            # No value depends on it. Either copy must make the same choice.
            return "ours" if rows[0].get("printed", "") > rows[1].get("printed", "") else "theirs"
        base = {column: self._copies.base(pair, column) for column in difference.columns}
        versions = [{c: shown(pair.table, c, row.get(c)) for c in base} for row in (base, *rows)]
        why = "both changed it"
        if written := pair.theirs.writers(difference.columns[0]):
            change = self._copies.theirs.known.get(written[-1][0])
            why += f"; theirs by {change['author']}: {change['reason']}" if change else ""
        conflict = value_conflict(pair.table, str(pair), difference, versions, why)
        return self._referee.settle(_under_owner(conflict, pair)) or "ours"

    def _take(self, pair: Pair, side: Side, *columns: str) -> None:
        life = pair.life(side)
        self._set(pair, {column: life.values.get(column) if life else None for column in columns})

    def _set(self, pair: Pair, values: Row) -> None:
        if values:
            pair.values = {n: v for n, v in (pair.values | values).items() if v is not None}

    def _present(self, table: str) -> Iterator[Pair]:
        return (pair for pair in self._tables[table] if pair.exists)

    def _bring_back(self, pair: Pair) -> None:
        """Keep a row that one side removed, with the errata, aliases and so on that went too."""
        pair.exists = True
        for table, pairs in self._tables.items():
            columns = [c for c, parent in layouts()[table].parents.items() if parent == pair.table]
            if pair.table not in ("record", "event") or table in (
                *EVENT_CONTENTS,
                "survey",
                "event",
            ):
                continue
            for child in pairs if columns else ():
                if not child.exists and any(child.values.get(c) is pair for c in columns):
                    child.exists = any(child.is_in(s) and pair.is_in(s) for s in SIDES)
                    self._pinned.add(child)

    def _mend_references(self) -> bool:
        """Deal with each row whose parent is gone; true if there was any."""
        orphans: defaultdict[Pair, list[tuple[Pair, str]]] = defaultdict(list)
        for table in self._tables:
            for column in layouts()[table].parents:
                for pair in self._present(table):
                    if (parent := pair.values.get(column)) and not parent.exists:
                        orphans[parent].append((pair, column))
        for parent, children in orphans.items():
            if parent.exists:
                continue
            if any(child in self._pinned for child, _ in children):
                self._bring_back(parent)
            elif parent.table == "event" and (heir := self._heir(parent)):
                for child, column in children:
                    self._set(child, {column: heir})
            elif parent.table == "event":
                # It went only because it was empty. `_tidy` removes it if it still is.
                self._bring_back(parent)
            else:
                self._settle_orphans(parent, [child for child, _ in children])
        return bool(orphans)

    def _heir(self, event: Pair) -> Pair | None:
        """The earthquake that one side has merged this one into."""
        lives = [life for life in (event.ours, event.theirs) if life]
        keys = {life.values["key"] for life in lives}
        aliases = (each.values for each in self._present("event_alias"))
        heirs = (alias["event_id"] for alias in aliases if alias["alias"] in keys)
        return next((heir for heir in heirs if heir.exists), None)

    def _settle_orphans(self, parent: Pair, children: list[Pair]) -> None:
        keeper: Side = "ours" if parent.is_in("ours") else "theirs"
        named = first_few([f"{child.table} {child}" for child in children], 3)
        if self._settle_removal(
            parent, keeper, f"has {named}", "one removed it; the other uses it"
        ):
            self._pinned.add(parent)
            self._bring_back(parent)
        else:
            for child in children:
                child.exists = False

    def _mend_repeats(self) -> bool:
        """Deal with rows that claim one key, or that speak for one earthquake; true if any did."""
        claims: defaultdict[Hashable, list[Pair]] = defaultdict(list)
        for table in self._tables:
            identity = layouts()[table].identity
            for pair in self._present(table):
                values = pair.values
                claims[table, "key", *map(values.get, identity)].append(pair)
                if table == "record" and values.get("preferred"):
                    claims[table, "preferred", values["event_id"]].append(pair)
                if table == "preference":
                    record = values["record_id"].values
                    slot = preference_slot({"component": record.get("component")}, values["field"])
                    claims[table, "preference", record["event_id"], slot].append(pair)
        repeats = [(key, pairs) for key, pairs in claims.items() if _are_new_rivals(pairs)]
        for key, pairs in repeats:
            assert isinstance(key, tuple)
            self._settle_repeat(key[1], pairs)
        return bool(repeats)

    def _settle_repeat(self, claim: str, pairs: list[Pair]) -> None:
        table = pairs[0].table
        columns = ("event_id", "preferred") if claim == "preferred" else layouts()[table].identity

        def holder(side: Side) -> Pair:
            def likeness(pair: Pair) -> tuple[int, str]:
                life = pair.life(side)
                has = life.values if life and life.exists else {}
                return sum(has.get(c) == pair.values.get(c) for c in columns), str(pair)

            return max(pairs, key=likeness)

        side: Side = "ours"
        same = claim == "key" and all(pair.values == pairs[0].values for pair in pairs)
        if not same:
            field = None if claim == "key" else "preferred"
            why = "two rows have one key" if claim == "key" else "one record can speak, not two"
            named = [
                f"{holder(each)}" if field else _described(holder(each), pairs) for each in SIDES
            ]
            name = str(pairs[0].values["event_id"] if claim == "preferred" else pairs[0])
            conflict = Conflict(table, name, field, None, named[0], named[1], why)
            side = self._referee.settle(conflict) or "ours"
        winner = holder(side)
        for pair in pairs:
            if pair is winner:
                continue
            if claim == "preferred":
                self._set(pair, {"preferred": None})
            elif claim == "key" and not same and pair.is_in(side):
                self._take(pair, side, *columns)
                self._pinned.add(pair)
            else:
                pair.exists = False
                self._hand_over(pair, winner)

    def _hand_over(self, old: Pair, new: Pair) -> None:
        for table in self._tables:
            for column, parent in layouts()[table].parents.items():
                for pair in self._present(table) if parent == old.table else ():
                    if pair.values.get(column) is old:
                        self._set(pair, {column: new})

    def _mend_sequences(self) -> bool:
        """Sequences do not nest: a part of a part joins the whole. True if any did."""
        for event in self._present("event"):
            whole = event.values.get("part_of_id")
            if whole and (top := whole.values.get("part_of_id")):
                # Of two that are each part of the other, the later key is the part.
                if top is event and str(event) > str(whole):
                    continue
                self._set(event, {"part_of_id": None if top is event else top})
                self._mend_sequences()
                return True
        return False

    def _refuse_falsified_values(self) -> None:
        """A value must not come to stand under another type or unit than it was given in."""
        for table in () if self._referee.open else ("record_value", "event_value"):
            for pair in self._present(table):
                field, meanings = pair.values["user_field_id"], set()
                for side in SIDES:
                    life = pair.life(side)
                    if life and life.exists and life.values == pair.values:
                        meanings.add(_can_hold(field.values, field.life(side).values, pair.values))
                if meanings == {False}:
                    raise InputError(
                        f"The field {field} has another type, unit or choices in the other copy, "
                        f"which would falsify its value for {pair}. In one copy, declare it as in "
                        "the other, or remove it with `rupturedb field NAME --remove`."
                    )

    def _tidy(self) -> None:
        """Measurements keep their survey, and an earthquake of which nothing is left goes."""

        def owner(pair: Pair) -> tuple[Pair, Pair]:
            return pair.values["source_id"], pair.values["event_id"]

        unsurveyed = {owner(pair) for table in EVENT_CONTENTS[1:] for pair in self._present(table)}
        unsurveyed -= set(map(owner, self._present("survey")))
        for survey in self._tables["survey"]:
            if owner(survey) in unsurveyed:
                survey.exists = True
                unsurveyed.remove(owner(survey))
        filled = {pair.values["event_id"] for t in EVENT_CONTENTS for pair in self._present(t)}
        for event in self._present("event"):
            event.exists = event in filled
            if (whole := event.values.get("part_of_id")) and (
                whole is event or whole not in filled
            ):
                self._set(event, {"part_of_id": None})
        for table in self._tables:
            columns = [c for c, parent in layouts()[table].parents.items() if parent == "event"]
            for pair in self._present(table) if columns and table != "event" else ():
                events = {pair.values[column] for column in columns}
                # A doubt whether an earthquake is itself has been settled by a merge.
                pair.exists = len(events) == len(columns) and events <= filled


def _under_owner(conflict: Conflict, pair: Pair) -> Conflict:
    """A conflict over a field of the user's own names its record or earthquake, and the field."""
    if "user_field_id" not in pair.values or conflict.field == "event":
        return conflict
    owner = OWNERS[pair.table]
    name, field = str(pair.values[f"{owner}_id"]), str(pair.values["user_field_id"])
    cells = (life.values if life and life.exists else {} for life in (pair.ours, pair.theirs))
    ours, theirs = (cell.get("number", cell.get("text")) for cell in cells)
    if ours == theirs:
        ours, theirs = conflict.ours, conflict.theirs
    return conflict._replace(table=owner, name=name, field=field, ours=ours, theirs=theirs)


def _can_hold(field: Row, former: Row, value: Row) -> bool:
    choices = json.loads(field.get("choices", "[]"))
    return (
        field["of"] == former["of"]
        and (field["type"] == "number") == ("number" in value)
        and former.get("unit") in (None, field.get("unit"))
        and (not choices or value.get("text") in choices)
    )


def _are_new_rivals(pairs: list[Pair]) -> bool:
    """Whether the merge has brought these rows together: one copy may have had them all."""
    if len(pairs) < 2:
        return False

    def is_as_in(pair: Pair, side: Side) -> bool:
        life, record = pair.life(side), pair.values.get("record_id")
        same = bool(life and life.exists and life.values == pair.values)
        return same and (record is None or is_as_in(record, side))

    return not any(all(is_as_in(pair, side) for pair in pairs) for side in SIDES)


def _described(pair: Pair, rivals: list[Pair]) -> str:
    """What tells a row from others that have its key."""
    own = [(n, v) for n, v in pair.values.items() if any(r.values.get(n) != v for r in rivals)]
    return first_few([f"{name} {value}" for name, value in own], 4) or "blank"

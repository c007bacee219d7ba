"""What a file leaves open, all at once. An answered question stays, so that it can be changed."""

import re
from collections.abc import Callable, Sequence

from nicegui import ui

from rupturedb.catalog import ImportQuestion
from rupturedb.catalog.importing.mapping import IGNORE
from rupturedb.catalog.reading.options import Choice
from rupturedb.workbench.importing.answers import ImportAnswers
from rupturedb.workbench.importing.columns import ColumnsStep, field_labels
from rupturedb.workbench.importing.parts import READING, Form, Step, one_of
from rupturedb.workbench.shell.widgets import box, text

# The argument that answers a question, and the column of a `mapping`.
Subject = tuple[str, str | None]


class QuestionsStep:
    def __init__(self, form: Form, answers: ImportAnswers, named: Callable[[str], str]) -> None:
        self._form, self._answers, self._named = form, answers, named
        self._asked: dict[Subject, tuple[ui.element, ui.radio]] = {}
        self._step = Step("Questions", "questions")
        with self._step.area:
            self._list, self._remarks = box(""), box("")

    @property
    def arguments(self) -> set[str]:
        """Those that were asked about."""
        return {argument for argument, _ in self._asked}

    def show(self, questions: Sequence[ImportQuestion], columns: ColumnsStep) -> int:
        """Returns how many are open."""
        asked: dict[Subject, ImportQuestion] = {}
        for each in (question for question in questions if question.choices):
            asked.setdefault((each.choices[0].argument, each.choices[0].column), each)
        for subject, (card, radio) in list(self._asked.items()):
            answer = self._answer(subject)
            # Asked again despite its answer, it is another question.
            if (answer is None) != (subject in asked):
                card.delete()
                del self._asked[subject]
            else:
                card.classes(replace="question" if answer is None else "question answered")
                with self._form.drawing():
                    radio.value = answer if answer in radio.options else None
        with self._list:
            for subject in [each for each in asked if each not in self._asked]:
                self._asked[subject] = self._draw(subject, asked[subject], columns)
        remarks = dict.fromkeys(self._words(each) for each in questions if not each.choices)
        with self._remarks.clear():
            for remark in remarks:
                text(remark, classes="question")
        self._step.area.set_visibility(bool(self._asked or remarks))
        return len(asked) + len(remarks)

    def _answer(self, subject: Subject) -> object:
        argument, column = subject
        if column is None:
            return getattr(self._answers, argument)
        # Without the unit that was chosen for it since.
        return self._answers.mapping.get(column, "").partition(" (")[0] or None

    def _words(self, question: ImportQuestion) -> str:
        where = f"Column “{question.column}”: " if question.column else ""
        words = question.text
        if question.choices:
            # The sentence that offers the flags says no more than the choices below it.
            before, flag, _ = words.partition(str(question.choices[0]).partition(" ")[0])
            end = max(before.rfind(". "), before.rfind(": "))
            words = words[: end + 1] if flag and end > 0 else words
        return where + self._named(words)

    def _draw(
        self, subject: Subject, question: ImportQuestion, columns: ColumnsStep
    ) -> tuple[ui.element, ui.radio]:
        argument, column = subject
        fields = {IGNORE: "leave it out"}
        for each in columns.fields.values():
            fields = field_labels(each) | fields

        def label(choice: Choice) -> str:
            if argument in READING:
                result = re.search(rf"{re.escape(str(choice))}( \([^()]*\))", question.text)
                meaning = READING[argument][1].get(choice.value, str(choice.value))
                return meaning + (result[1] if result else "")
            return (fields if column else {}).get(str(choice.value), str(choice.value))

        def answer(value: object) -> None:
            if column is None:
                self._form.set(argument, value)
                self._form.show(argument)
            else:
                columns.give(column, str(value))

        with box("question") as card:
            text(self._words(question))
            options: dict[object, str] = {each.value: label(each) for each in question.choices}
            radio = one_of(options, None, question.column or argument)
        self._form.when_chosen(radio, answer)
        return card, radio

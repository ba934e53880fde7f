"""Helpers that run the survey jobs in memory and parse the documents that they write."""

import io

import openpyxl

from converting import MemoryOutput, Run
from helpers import ROOT
from sokuchi.app import jobs
from sokuchi.app.answer import Request
from sokuchi.io.streams import InputFile

SURVEY_CASES = ROOT / "tests/cases/survey"


def input_file(name, data=None):
    """Return an `InputFile` that holds `data`.

    Without `data`, read the file of this name in cases/survey/.
    """
    data = (SURVEY_CASES / name).read_bytes() if data is None else data
    return InputFile(name, io.BytesIO(data.encode() if isinstance(data, str) else data))


def run_job(name, given, control=None, **values):
    """Run a job on one input, with control points if they are given, and return its `Run`."""
    memory = MemoryOutput()
    attached = {"control": control} if control else {}
    answers = jobs.run(name, Request(values, memory, [given], attachments=attached))
    return Run(answers, {name: stream.getvalue() for name, stream in memory.streams.items()})


class Documents:
    """The output of the documents job for one file, parsed for tests.

    `html`, `book` and `out` are the HTML, the workbook and the .out. `records` are the lines of the
    data file, and `results` the fields of its A01 records.
    """

    def __init__(self, name, data=None, control=None, **values):
        self.run = run_job("documents", input_file(name, data), control and input_file(control), **values)
        assert self.run.outcome != 2, self.run.messages
        by_suffix = {name.rpartition(".")[2]: data for name, data in self.run.files.items()}
        self.html, self.out = by_suffix["html"].decode(), by_suffix["out"]
        self.records = by_suffix["txt"].decode("cp932").splitlines()
        self.results = [record.split(",")[1:-1] for record in self.records if record.startswith("A01")]
        self.book = openpyxl.load_workbook(io.BytesIO(by_suffix["xlsx"]))

    def text(self, title):
        """Return all the cells of one sheet as a single text."""
        return " ".join(str(value) for row in self.book[title].values for value in row if value is not None)

    def rows(self, title):
        """Return the rows of one sheet that describe a point.

        They are recognised by the ′ in their latitude.
        """
        return [row for row in self.book[title].values if any("′" in str(value) for value in row[1:4])]

    def all_contain(self, mark):
        """Tell whether the three sheets, the HTML and the data file all contain this text."""
        documents = [self.text(title) for title in ("成果表", "計算簿", "精度管理表")]
        return all(mark in text for text in (*documents, self.html, "".join(self.records)))

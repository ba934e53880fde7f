"""The full set of control point documents in order, with the cover, the contents and the 取り扱い説明書."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sokuchi.spreadsheets import NumberCell
from sokuchi.survey.papers import calculation_papers, control_papers, pagination
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import NOT_GSI, detail, facts, fiscal_year
from sokuchi.survey.record import ConversionRecord

_MAIN = ("成果表", "計算簿", "精度管理表")
_MAX_COVER_CLASSES = 4  # classes of control points that the cover's title lists
_FILES = {
    ".html": ("本書", "HTML（UTF-8）。ブラウザで開き、A4 に印刷する。"),
    ".xlsx": ("本書と同じ内容", "Excel ブック"),
    ".txt": (
        "成果数値データファイル（付録1）。成果とした点だけを収める。",
        "シフトJIS、カンマ区切り。A01, 点番号, 点名称, 緯度, 経度, X, Y, 座標系, 標高。"
        "緯度・経度は DD.MMSSssss。",
    ),
    ".out": (
        "座標変換の出力結果。成果としない点も、行末に印を付けて収める。",
        "空白区切りのテキスト。列の順は先頭の # 行に示す。",
    ),
}


def _cover(record: ConversionRecord) -> Paper:
    """Return the cover page. Without a job name, its title is made from the classes of the points."""
    job = record.job
    matches = (re.search(r"(\S)級", point.kind) for point in record.points)
    classes = sorted({match[1] for match in matches if match})
    class_prefix = "・".join(classes) + "級" if 0 < len(classes) <= _MAX_COVER_CLASSES else ""
    lines = [
        fiscal_year(job["converted_on"]),
        job["job_name"] or class_prefix + "基準点測量",
        job["district"],
        record.stamp.replace("対応", "座標変換") or "座標変換",
        "基準点成果データファイル",
    ]
    return Paper("計算簿", facts(job, "planner", "contractor"), [], list(filter(None, lines)), is_cover=True)


def _contents(record: ConversionRecord, documents: Sequence[Paper], first_page: int) -> Paper:
    """Return the 目次, with the page numbers of the documents from `first_page` on, and notes on the job."""
    rows, page = [], first_page
    for document in documents:
        rows.append([document.title, document.subtitle, NumberCell(page)])
        page += len(pagination.paginate(document))
    established = detail(record.job, "established")
    notes = [
        ["基準点設置の事業名", detail(record.job, "project")],
        ["基準点設置目的", detail(record.job, "purpose")],
        ["基準点設置年度", established and f"{established}設置"],
        ["基準点座標変換の方法", record.method_line(record.points)],
        [
            "点数",
            f"{len(record.points)} 点（成果 {len(record.fit)} 点、成果としない点 {len(record.unfit)} 点）",
        ],
    ]
    caption = f"参考事項（{record.stamp}）" if record.stamp else "参考事項"
    return Paper(
        "目次",
        [],
        [PaperTable("", ["事項", "内容", "頁"], rows), PaperTable(caption, ["事項", "内容"], notes)],
    )


def instructions(
    record: ConversionRecord,
    inputs: Sequence[Sequence[str]],
    files: Mapping[str, str],
    more_kinds: Mapping[str, tuple[str, str]] | None = None,
) -> Paper:
    """Return the 取り扱い説明書, which articles 16, 24 and 32 require with the electronic files.

    `inputs` is the rows that describe the input files, and `files` the names of the output files by suffix.
    `more_kinds` gives the contents and the format for further suffixes.
    """
    kinds = {**_FILES, **(more_kinds or {})}
    rows = [*inputs, *([name, *kinds[suffix]] for suffix, name in files.items())]
    job_facts = facts(record.job, "job_name", "district", "planner", "contractor", "converted_on")
    job_facts += [("測地系", record.new_name), ("座標変換の方法", record.method_line(record.points))]
    remarks = [
        "X は北、Y は東を正とする平面直角座標で、単位は m である。",
        control_papers.remark_on_heights(record),
    ]
    if ".txt" not in files:
        remarks.append("成果数値データファイルは、様式に収まらない文字があるため作成していない。")
    if record.unfit:
        remarks.append(f"成果としない点が {len(record.unfit)} 点ある。成果表の一覧を参照すること。")
    remarks += [*control_papers.cautions(record), NOT_GSI]
    table = PaperTable("電子記憶媒体のファイル", ["ファイル名", "内容", "形式"], rows)
    return Paper("取り扱い説明書", job_facts, [table], list(filter(None, remarks)))


def papers(record: ConversionRecord, files: Mapping[str, str]) -> list[Paper]:
    """Return all the documents of a job in order.

    `files` names each file that is handed in, by its suffix.
    """
    inputs = [[record.file, "基準点成果データファイル（座標変換の入力）", "作業機関が整備したもの"]]
    if record.control_file:
        inputs.append([record.control_file, "座標変換データ等ファイル（第38条）", "作業機関が整備したもの"])
    documents = [
        pagination.orient_to_fit(control_papers.results(record)),
        calculation_papers.input_data(record),
        pagination.orient_to_fit(calculation_papers.calculations(record)),
        control_papers.accuracy(record),
        instructions(record, inputs, files),
    ]
    return with_front_matter(record, documents)


def with_front_matter(record: ConversionRecord, documents: Sequence[Paper]) -> list[Paper]:
    """Return the documents with a cover and a table of contents before them."""
    # The cover is page 1, and the contents are page 2.
    return [_cover(record), _contents(record, documents, first_page=3), *documents]


def arrange_for_workbook(documents: Sequence[Paper]) -> list[Paper]:
    """Return the documents for a workbook, with the main ones first, since it opens at its first sheet.

    Documents with a drawing are left out. The 目次 keeps only its 参考事項, since its page numbers
    would not hold.
    """

    def unnumbered(document: Paper) -> Paper:
        return (
            replace(document, title="参考事項", tables=document.tables[1:])
            if document.title == "目次"
            else document
        )

    sheets = (unnumbered(document) for document in documents if not document.drawing)
    return sorted(sheets, key=lambda document: document.is_cover or document.title not in _MAIN)

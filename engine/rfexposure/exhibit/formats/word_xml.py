"""Write Word's XML for text, tables and equations. python-docx would take time in the square of a table's length."""

from __future__ import annotations

from collections.abc import Mapping
from xml.sax.saxutils import escape

from rfexposure.exhibit.document import Cell, Row, Table, Text
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.formats.word_template import FAINT, INK, SHADE, STYLES
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math

_SPAN_PROPERTIES = {
    "plain": "",
    "strong": "<w:b/>",
    "aside": f'<w:color w:val="{FAINT}"/><w:sz w:val="15"/>',
    "raised": '<w:vertAlign w:val="superscript"/>',
    "code": '<w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/><w:sz w:val="15"/>',
}
_PIECE_PROPERTIES = {
    "upright": "",
    "italic": "<w:i/>",
    "lowered": '<w:vertAlign w:val="subscript"/>',
    "raised": '<w:vertAlign w:val="superscript"/>',
}
_SIDES = ("top", "left", "bottom", "right", "insideH", "insideV")
_BORDERS = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="AFAFAF"/>' for side in _SIDES)
_MARGINS = '<w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/>'
# The width of a character in an equation, in twips, in the suites that set equations largest.
_EQUATION_CHARACTER = 128
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
_RUN = "<m:r>{}" + _FONT + '<m:t xml:space="preserve">{}</m:t></m:r>'
_RUN_STYLES = {"letter": "", "word": "<m:rPr><m:nor/></m:rPr>", "operator": '<m:rPr><m:sty m:val="p"/></m:rPr>'}
_STRUCTURES = {
    "fraction": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "power": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "subscript": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "root": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "fenced": '<m:d><m:dPr><m:begChr m:val="{1}"/><m:endChr m:val="{2}"/></m:dPr><m:e>{0}</m:e></m:d>',
}


def only(condition: object, xml: str) -> str:
    return xml if condition else ""


def _run(words: str, properties: str, before: str = "") -> str:
    return f'<w:r><w:rPr>{properties}</w:rPr>{before}<w:t xml:space="preserve">{escape(words)}</w:t></w:r>'


def _formula_as_text(math: Math) -> str:
    """Write a formula as text, which takes the size of the words around it and shows in every viewer."""
    return "".join(_run(piece.text, _PIECE_PROPERTIES[piece.style]) for piece in maths.on_one_line(math))


def runs_xml(runs: Text, properties: str = "") -> str:
    pieces = []
    for at, run in enumerate(runs):
        if isinstance(run, Math):
            pieces.append(_formula_as_text(run))
        else:
            own = _SPAN_PROPERTIES[run.style]
            if run.style in ("plain", "strong"):
                own = properties if own in properties else own + properties
            pieces.append(_run(run.text, own, only(run.style == "aside" and at > 0, "<w:br/>")))
    return "".join(pieces)


def _equation_lines(runs: Text, twips: int) -> list[str]:
    """Break a long equation into lines, since not every office suite wraps one."""
    lines: list[list[Math]] = [[]]
    for piece in (run if isinstance(run, Math) else maths.word(run.text) for run in runs):
        if lines[-1] and sum(map(maths.length, [*lines[-1], piece])) > twips / _EQUATION_CHARACTER:
            lines.append([maths.word("    ")])
        lines[-1].append(piece)
    equation = '<m:oMathPara><m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr><m:oMath>{}</m:oMath></m:oMathPara>'
    return [equation.format("".join(map(omml, line))) for line in lines]


def paragraph_xml(style_id: str, content: str, keep: bool = False, properties: str = "") -> str:
    """Write a paragraph. `style_id` is already quoted."""
    return f"<w:p><w:pPr><w:pStyle w:val={style_id}/>{only(keep, '<w:keepNext/>')}{properties}</w:pPr>{content}</w:p>"


class TableXml:
    def __init__(self, table: Table, style_ids: Mapping[str, str], twips: int, has_equations: bool) -> None:
        self._has_equations = has_equations and table.kind == "formulas"
        fit = widths.fit(table)
        self._table = table
        self._style = style_ids["Exhibit Table"]
        self._twips = [round(share * twips) for share in fit.shares]
        self._size = only(fit.scale < 1, f'<w:sz w:val="{int(2 * STYLES["Exhibit Table"].size * fit.scale)}"/>')

    def whole(self) -> str:
        table = self._table
        kept = [*widths.kept_with_next(table)[:-1], bool(table.footnote)]
        rows = [self._row(row, keep) for row, keep in zip(table.rows, kept, strict=False)]
        if table.is_headed:
            rows.insert(0, self._row(Row([Cell(column.heading) for column in table.columns]), True, is_heading=True))
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in self._twips)
        return (
            f'<w:tbl><w:tblPr><w:tblW w:w="{sum(self._twips)}" w:type="dxa"/><w:tblBorders>{_BORDERS}</w:tblBorders>'
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{_MARGINS}</w:tblCellMar></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )

    def _row(self, row: Row, keep: bool, is_heading: bool = False) -> str:
        cells = [self._cell(row, at, keep or row.kind == "band", is_heading) for at in range(len(row.cells))]
        settings = only(not widths.is_tall(row), "<w:cantSplit/>")
        settings += only(self._table.kind == "signature" and not is_heading, '<w:trHeight w:val="480"/>')
        return f"<w:tr><w:trPr>{settings}{only(is_heading, '<w:tblHeader/>')}</w:trPr>{''.join(cells)}</w:tr>"

    def _cell(self, row: Row, at: int, keep: bool, is_heading: bool) -> str:
        cell = row.cells[at]
        twips = row.widths(self._twips)[at]
        span = row.widths([1] * len(self._twips))[at]
        if self._has_equations and any(isinstance(run, Math) for run in cell.runs):
            contents = _equation_lines(cell.runs, twips)
        else:
            look = only(is_heading or cell.marked or row.kind == "total", "<w:b/>")
            contents = [runs_xml(cell.runs, look + only(is_heading, '<w:color w:val="FFFFFF"/>') + self._size)]
        align = f'<w:jc w:val="{row.align(self._table.columns[at])}"/>'
        settings = f'<w:tcW w:w="{twips}" w:type="dxa"/>' + only(span > 1, f'<w:gridSpan w:val="{span}"/>')
        settings += f'<w:shd w:val="clear" w:fill="{_fill(row, cell, is_heading)}"/><w:vAlign w:val="center"/>'
        paragraphs = "".join(paragraph_xml(self._style, each, keep, align) for each in contents)
        return f"<w:tc><w:tcPr>{settings}</w:tcPr>{paragraphs}</w:tc>"


def _fill(row: Row, cell: Cell, is_heading: bool) -> str:
    if is_heading:
        return INK
    if row.kind == "band":
        return "F5F5F5"
    return SHADE if cell.marked else "auto"


def omml(math: Math) -> str:
    """Write a formula as a Word equation, which stays editable."""
    if math.kind in _RUN_STYLES:
        return _RUN.format(_RUN_STYLES[math.kind], escape(math.text))
    parts = [omml(part) for part in math.parts]
    return "".join(parts) if math.kind == "row" else _STRUCTURES[math.kind].format(*parts, *math.text)

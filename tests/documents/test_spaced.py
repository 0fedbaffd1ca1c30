"""Tables in plain text whose cells only spaces hold apart."""

import random

from tests.documents.builders import read, tables

HEADINGS = ["Mode", "MHz", "Highest conducted output power with its tolerance (dBm)", "Gain (dBi)", "Distance (cm)"]


def test_the_columns_need_not_line_up():
    chance = random.Random(1)
    for _ in range(200):
        rows = [HEADINGS]
        for _ in range(chance.randint(1, 4)):
            rows.append([chance.choice(["b", "802.11ax HE160"]), *chance.choices(["2", "-1.5", "2402-2480"], k=4)])
        gaps = chance.choice([[2], [4], range(2, 8)])
        text = "\n".join("".join(cell + " " * chance.choice(gaps) for cell in row) for row in rows)
        assert tables(text) == [rows], text


def test_a_short_row_that_does_not_line_up_is_not_placed_by_guess():
    (sheet,) = read("Mode  MHz  dBm  dBi\nb  2412  17  2\ng  2412  2").sheets
    assert sheet.spaced


def test_columns_that_line_up_may_lack_a_heading_or_cells():
    text = "       MHz     dBm    Remark\nBLE    2402    4\nLoRa   915     20"
    assert tables(text) == [[["", "MHz", "dBm", "Remark"], ["BLE", "2402", "4"], ["LoRa", "915", "20"]]]


def test_a_name_on_the_middle_row_holds_for_its_rows_in_any_column():
    (found,) = tables("MHz     dBm    Mode\n2402    2\n2441    3      BLE\n2480    4")
    assert [row[2] for row in found] == ["Mode", "BLE", "BLE", "BLE"]


def test_a_remark_on_the_middle_row_of_named_rows_stays_there():
    (found,) = tables("Mode    dBm    Use\nb       2\ng       3      limb\nn       4")
    assert [row[2:] for row in found[1:]] == [[], ["limb"], []]

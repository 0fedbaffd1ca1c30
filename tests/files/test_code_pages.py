import pytest

from rfexposure.files.code_pages import likely_readings


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "Модуль"),
        ("cp1251", "Антенна № 2 и модем, 19±2 дБм, 900 МГц"),
        ("cp1250", "Vysílač, výkon 19±2"),
        ("cp1252", "Größe in cm³, Émetteur"),
        ("gbk", "无线模块"),
        ("gbk", "蓝牙模块 19±2"),
        ("gbk", "高频率模块 19±2"),
        ("cp949", "무선 통신 모듈 19±2"),
        ("cp932", "無線モジュール"),
    ],
)
def test_names_are_told_in_their_code_page(encoding, text):
    assert likely_readings(f"Radio;{text};20".encode(encoding))[0] == f"Radio;{text};20"


def test_bytes_that_are_no_words_are_not_guessed_at():
    assert likely_readings(b"Radio;\xff\x98\xfe;20") == []

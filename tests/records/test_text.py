import pytest

from ctblocks.errors import CtblocksWarning, InputError
from ctblocks.inputs.text import decode, printable, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_mark_names_the_encoding(encoding):
    assert decode("\ufeffburden: 0.5 Ω\n".encode(encoding)) == ("burden: 0.5 Ω\n", None)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_needs_no_mark(encoding):
    assert decode("name: Ввод 1\nratio: 1200:5\n".encode(encoding)).text == "name: Ввод 1\nratio: 1200:5\n"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1252", name) for name in ("Estação", "Süd", "26 µH", "20 °C", "MALMÖ", "Départ n°2", "Größe", "Año")),
        *(("cp1251", name) for name in ("Ввод 110 кВ", "ток", "Iв", "А", "ПС СЕВЕРНАЯ", "кА", "Фаза", "МТЗ")),
        *(("cp866", name) for name in ("Ввод 110 кВ", "ток А", "ПС СЕВЕРНАЯ", "кА", "Фаза", "Iвс")),
        *(("gbk", name) for name in ("电流", "220kV母线", "1号主变高压侧", "A相跳闸", "南京变电站")),
    ],
)
def test_one_name_is_enough_to_tell_the_code_page(encoding, name):
    assert decode(f"1,{name},,\n".encode(encoding)) == (f"1,{name},,\n", encoding)


def test_utf8_cut_inside_a_character_is_still_utf8():
    assert decode("Ток фазы А,".encode() + "Напряжение".encode()[:-1]).text == "Ток фазы А,Напряжени\ufffd"


def test_a_guess_is_announced_and_can_be_overruled(tmp_path):
    path = tmp_path / "ct.yaml"
    path.write_bytes("name: Süd".encode("cp1252"))
    with pytest.warns(CtblocksWarning, match="read as cp1252"):
        assert read_text(path, max_bytes=100) == "name: Süd"
    assert read_text(path, encoding="cp1251", max_bytes=100) == "name: Sьd"


def test_line_ends_and_padding():
    assert decode(b"a\r\r\nb\r\nc\rd\n\x1a\x00\x00").text == "a\nb\nc\nd\n"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (None, None, "no such file"),
        (b"x" * 101, None, "limit of 100 bytes"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00sheet", None, "not a text file"),
        (b"\xff", "utf-8", "byte 1 is not valid utf-8"),
        (b"a", "klingon", "not a known text encoding"),
        (b"a", "hex", "not a known text encoding"),
    ],
)
def test_refusals_name_the_file(tmp_path, content, encoding, cause):
    path = tmp_path / "file"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        read_text(path, encoding=encoding, max_bytes=100)
    assert caught.value.location.file == path


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, max_bytes=100)


def test_printable_text_cannot_steer_a_terminal():
    assert printable("Iв\x1b[2J\x9b\u202e\r\n电") == "Iв\ufffd[2J\ufffd\ufffd  电"

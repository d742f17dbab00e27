import codecs
import os

import pytest

from ctblocks import InputError
from ctblocks.editor.document import Document

TEXT = "# Süd, 5 µs\nseed: 1\nblocks:\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "it.yaml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "it.yaml"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"), (b"", "cp1252")],
)
def test_a_file_keeps_its_encoding_and_line_ends(file, mark, encoding, end):
    file.write_bytes(mark + TEXT.replace("\n", end).encode(encoding))
    document = Document.open(file)
    document.change(document.text.replace("1", "2"))
    document.save()
    assert file.read_bytes() == mark + TEXT.replace("1", "2").replace("\n", end).encode(encoding)


def test_a_sign_that_the_code_page_lacks_makes_it_utf_8(file):
    file.write_bytes(TEXT.encode("cp1252"))
    document = Document.open(file)
    document.change(f"{TEXT}# Ω\n")
    document.save()
    assert file.read_text(encoding="utf-8") == f"{TEXT}# Ω\n"


def test_a_file_that_changed_on_disk_is_never_overwritten(file):
    document, stamp = Document.open(file), file.stat()
    document.change("seed: 2\n")
    file.write_text(TEXT.replace("1", "3"), encoding="utf-8")
    os.utime(file, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))  # Neither its size nor its time tells.
    with pytest.raises(InputError, match="another program has changed"):
        document.save()
    assert [path.read_text(encoding="utf-8") for path in file.parent.iterdir()] == [TEXT.replace("1", "3")]
    document.reload()
    assert "seed: 3" in document.text
    document.undo()
    assert document.text == "seed: 2\n"


def test_no_other_file_and_no_read_only_one_is_overwritten(file):
    other = Document(file.with_name("other.yaml"), b"seed: 2\n", is_new=True)
    other.save()
    for document, path in ((other, file), (Document(file, b"seed: 2\n", is_new=True), None)):
        with pytest.raises(InputError, match="exists already"):
            document.save(path)
    file.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        Document.open(file).save()
    assert file.read_text(encoding="utf-8") == TEXT


def test_a_save_that_fails_leaves_the_file_whole(file, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    document = Document.open(file)
    document.change("seed: 2\n")
    with pytest.raises(InputError, match="No space"):
        document.save()
    assert document.is_changed
    assert [path.read_text(encoding="utf-8") for path in file.parent.iterdir()] == [TEXT]


def test_a_slider_s_drag_is_undone_at_once(file):
    document = Document.open(file)
    for seed, gesture in ((2, "first"), (3, "first"), (4, "second"), (5, "second")):
        document.change(f"seed: {seed}\n", gesture)
    document.undo()
    assert document.text == "seed: 3\n"
    document.undo()
    assert (document.text, document.can_undo) == (TEXT, False)


def test_text_that_could_not_be_opened_again_is_refused(file):
    with pytest.raises(InputError, match="larger than the limit"):
        Document.open(file).change("#" * 1_000_001)


def test_each_line_keeps_its_own_end_and_bytes(file):
    file.write_bytes(b"name: a\x81\xff\nseed: 1\r\nblocks:\r\n")
    document = Document.open(file)
    document.change(document.text.replace("1", "2"))
    document.save()
    assert file.read_bytes() == b"name: a\x81\xff\nseed: 2\r\nblocks:\r\n"

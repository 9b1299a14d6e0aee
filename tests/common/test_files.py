import pytest
from tripcore.common.files import atomic_write, discard_drafts, together, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new folder" / "out.txt"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(tmp_path / "link", "Ω")
    assert (tmp_path / "real").read_bytes() == "Ω".encode()


def test_an_error_names_the_path_given(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError, match=r"file/out\.txt"):
        write_text(tmp_path / "file" / "out.txt", "")


def test_files_written_together_are_all_replaced_or_none(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(IsADirectoryError), together():
        write_text(tmp_path / "a", "new")
        write_text(tmp_path, "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_the_draft_of_a_killed_writer_is_found(tmp_path):
    with atomic_write(tmp_path / "a"), atomic_write(tmp_path / "b"):
        discard_drafts(tmp_path / "a")
        assert len(list(tmp_path.iterdir())) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["b"]

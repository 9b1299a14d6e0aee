import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from tripcore.sim.cache import cached


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIPCORE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def writer(text):
    return lambda folder: (folder / "out").write_text(text)


def test_a_product_is_built_once_for_each_key():
    assert cached("kind", ["ab", "c"], "out", writer("first")).read_text() == "first"
    assert cached("kind", ["ab", "c"], "out", writer("second")).read_text() == "first"
    assert cached("kind", ["a", "bc"], "out", writer("third")).read_text() == "third"


def test_an_interrupted_build_is_not_kept():
    def interrupted(folder):
        writer("half")(folder)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", ["key"], "out", interrupted)
    assert cached("kind", ["key"], "out", writer("whole")).read_text() == "whole"


def test_a_deleted_product_is_built_again():
    cached("kind", ["key"], "out", writer("first")).unlink()
    assert cached("kind", ["key"], "out", writer("second")).read_text() == "second"


@pytest.mark.parametrize("name", ["out", "beside", "checksums.txt"])
@pytest.mark.parametrize(
    "damage", [lambda x: b"", lambda x: x[:-1], lambda x: bytes(len(x)), lambda x: b"?" + x[1:]]
)
def test_a_damaged_file_is_built_again(name, damage):
    def build(folder):
        writer("first")(folder)
        (folder / "beside").write_text("what the product needs")

    path = cached("kind", ["key"], "out", build).with_name(name)
    path.write_bytes(damage(path.read_bytes()))
    assert cached("kind", ["key"], "out", writer("second")).read_text() == "second"
    assert cached("kind", ["key"], "out", writer("third")).read_text() == "second"


def test_simultaneous_users_share_one_finished_build():
    builds = []

    def slow(folder):
        builds.append(folder)
        writer("half")(folder)
        time.sleep(0.1)
        writer("whole")(folder)

    with ThreadPoolExecutor(4) as pool:
        texts = pool.map(lambda _: cached("kind", ["key"], "out", slow).read_text(), range(4))
    assert list(texts) == ["whole"] * 4
    assert len(builds) == 1


def test_an_unusable_cache_says_what_to_set(cache):
    cache.write_text("a file, not a folder")
    with pytest.raises(OSError, match="set TRIPCORE_CACHE"):
        cached("kind", ["key"], "out", writer("text"))

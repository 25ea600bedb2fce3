"""Kernels are kept on disk, and a damaged copy is compiled again."""

import importlib.util
import sys

import pytest

SOURCE = "from solvers.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def from_disk(tmp_path, monkeypatch):
    """Loads the kernel afresh, checks it, and says whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:400] + bytes(200) + data[600:],
    ],
    ids=["empty", "cut short", "zeroed"],
)
def test_a_damaged_cache_is_replaced(from_disk, tmp_path, suffix, damage):
    assert [from_disk(), from_disk()] == [False, True]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [from_disk(), from_disk()] == [False, True]

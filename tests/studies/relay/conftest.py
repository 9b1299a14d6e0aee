import pytest


@pytest.fixture
def write_settings(tmp_path):
    """Write relay.toml: `top`, then an element for each keyword, from `key = value; ...`."""

    def write(top='currents = ["IA", "IB", "IC"]', **elements):
        tables = [f'[[element]]; name = "{name}"; {keys}' for name, keys in elements.items()]
        path = tmp_path / "relay.toml"
        path.write_text("; ".join([top, *tables]).replace("; ", "\n") + "\n", "utf-8")
        return path

    return write

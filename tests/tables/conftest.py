import pytest


@pytest.fixture
def saved(tmp_path):
    """Write a table, in which ` / ` may stand for a new line, and return its path."""

    def saved(content):
        (tmp_path / "g.csv").write_text(content.replace(" / ", "\n"), encoding="utf-8")
        return str(tmp_path / "g.csv")

    return saved

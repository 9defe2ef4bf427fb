import pytest

from evaluation_helpers import ONE_GAME, narrowed


@pytest.fixture
def one_game():
    """Suite 2 has one game for the whole test, so that its cards can be stored and shown."""
    with narrowed(ONE_GAME):
        yield


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("harmonic_env.studies.evaluation.scorecard._save_figures", lambda *_: None)

"""What `harmonic run` advises after a run."""

import pytest

from harmonic_env.cli import main


@pytest.mark.parametrize(
    ("game", "learner"),
    [
        ("siege", "accelerated"),
        ("random:301x2", "restarted"),
        ("network:ring:players=4", "restarted"),
    ],
)
def test_a_slow_run_names_a_quicker_learner_that_suits_the_game(game, learner, tmp_path, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", game, "--rounds", "5", "--log-dir", str(tmp_path)])
    assert f"try --agent {learner}." in " ".join(capsys.readouterr().out.split())

import numpy as np

import harmonic_env as he
from harmonic_agents import FTRLPlus
from helpers import DATA, close

STARTS = np.array([[0.2, 0.8], [0.9, 0.1]])


def test_a_result_has_a_row_a_record():
    result = he.run("siege", [FTRLPlus(2, 0.1), FTRLPlus(2, 0.1, 1)], 9, record_every=4, seed=3)
    frame = result.to_frame()
    assert frame[["game", "agent", "seed", "round", "queries"]].values.tolist() == [
        ["siege", "optimistic vs extra-step", 3, n, 2 * n] for n in (1, 4, 8, 9)
    ]
    close(frame[["regret_player_0", "regret_player_1"]], result.regret)
    close(frame[["nash_gap", "regret"]].T, [result.nash_gap, result.regret.max(axis=1)])
    assert result.curves().equals(frame.iloc[:, :7])
    assert he.load_result(DATA / "run_v1").to_frame().average_gap.isna().all()


def test_a_batch_has_each_games_rows_up_to_its_stop():
    env, agents = (
        he.vector_env(["siege", "siege:cost=2"]),
        [FTRLPlus(2, 0.1, start=STARTS) for _ in "ab"],
    )
    results = he.run_vector(env, agents, record_every=50, seed=[4, 5], tolerance=0.01)
    frame = results.to_frame()
    assert len(results[0].rounds) != len(results[1].rounds)
    for b, result in enumerate(results):
        own, alone = frame[frame.row == b].drop(columns="row"), result.to_frame()
        assert own.iloc[:, :4].values.tolist() == alone.iloc[:, :4].values.tolist()
        close(own.iloc[:, 4:].astype(float), alone.iloc[:, 4:].astype(float))

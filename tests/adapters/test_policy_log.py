import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import harmonic_env as he
from helpers import close, events, numbers_of

EVEN = [0.5, 0.5]


class Replay:
    def __init__(self, strategies):
        self._strategies = iter(strategies)

    def act(self):
        return next(self._strategies)

    def observe(self, observation, reward):
        pass


def test_a_held_policy_counts_in_every_round(tmp_path):
    with he.PolicyLog("siege", tmp_path, rounds=250, name="mine") as log:
        log.record([[1, 0], [1, 0]], held_for=50)
        log.record({"player_1": [0, 1], "player_0": [1, 0]}, held_for=200)
        assert events(log.result.folder).Scalars("nash_gap")[-1].step == 250
    result = he.load_result(log.result.folder)
    close(result.nash_gap, [3] * 50 + [5] * 200)
    close(result.regret[[49, -1]], [[3 * 50, 0], [0, 5 * 200]])
    close(result.average_strategies[1], [0.2, 0.8])
    assert (result.status, result.config["name"]) == ("completed", "mine")
    assert result.config["env"]["feedback"] is None


@pytest.mark.parametrize("rows", [(), (3,)])
def test_it_logs_what_run_would(rows, tmp_path):
    generator, holds = np.random.default_rng(0), [1, 70, 3, 130, 6]
    policies = [generator.dirichlet([1] * count, (len(holds), *rows)) for count in (2, 3)]
    games = [f"random:2x3:seed={seed}" for seed in range(3)]
    env, run = (he.vector_env(games), he.run_vector) if rows else (games[0], he.run)
    with he.PolicyLog(env, tmp_path / "log", rounds=sum(holds)) as log:
        reused = [np.empty_like(x[0]) for x in policies]
        for *profile, rounds in zip(*policies, holds, strict=True):
            reused[0][:], reused[1][:] = profile
            log.record(reused, held_for=rounds)
    agents = [Replay(x.repeat(holds, axis=0)) for x in policies]
    expected = run(env, agents, sum(holds), tmp_path / "run")
    (folder,) = (tmp_path / "log").iterdir()
    close(numbers_of(he.load_result(folder)), numbers_of(expected), 1e-10)
    assert events(folder).Tags()["scalars"] == events(expected.folder).Tags()["scalars"]


@pytest.mark.parametrize("played", ["siege", he.vector_env("siege", 3)], ids=["one", "batch"])
def test_queries_count_every_sample_and_nothing_else_changes(played, tmp_path):
    plain, counted = he.PolicyLog(played), he.PolicyLog(played, tmp_path, samples=256)
    for log in (plain, counted):
        log.record([[1.0, 0.0], [1.0, 0.0]], held_for=2)
        log.record_all([[EVEN], [EVEN]], held_for=1)
        log.close()
    for result in (counted.result, he.load_result(counted.result.folder)):
        assert (result.queries == [[256] * 2, [512] * 2, [768] * 2]).all()
        assert result.rounds.tolist() == [1, 2, 3]
        assert result.config["agents"][1]["settings"] == {"samples": 256}
        close(result.regret, plain.result.regret)
    assert (plain.result.queries[..., -1, :] == 3).all()


@pytest.mark.parametrize("samples", [0, 2.5, "256", True, 10**19])
def test_samples_are_a_count(samples):
    with pytest.raises((ValueError, TypeError), match="samples must be"):
        he.PolicyLog("siege", samples=samples)


def test_a_result_taken_midway_stays_as_it_was():
    log = he.PolicyLog("siege", rounds=1)
    log.record([EVEN, EVEN], held_for=5_001)
    before = numbers_of(result := log.result)
    log.record([[1, 0], [1, 0]], held_for=1)
    close(numbers_of(result), before)
    assert log.result.rounds[-1] == 5_002


@pytest.mark.parametrize(
    ("rows", "policies", "message"),
    [
        (None, [EVEN, [2.0, -1.0]], "player_1 .* not probabilities"),
        (None, [[0.3, 0.3], EVEN], "player_0 .* not probabilities"),
        (None, [EVEN, [np.nan, 1.0]], "not probabilities"),
        (None, [EVEN, [0.2, 0.3, 0.5]], r"no array of shape \(2,\)"),
        (None, [EVEN, [EVEN] * 4], "give PolicyLog the vector_env"),
        (None, [0, 1], "integers, which are actions"),
        (None, [EVEN], "2 players, got 1"),
        (None, {"player_0": EVEN, "other": EVEN}, "expected policies for"),
        (2, [np.array([0, 1]), EVEN], "integers, which are actions"),
        (2, np.full((2, 2, 2), 0.5), "a list of policies"),
    ],
)
def test_what_is_no_policy_is_refused_and_not_counted(rows, policies, message):
    log = he.PolicyLog(he.vector_env("siege", rows) if rows else "siege")
    with pytest.raises((ValueError, TypeError), match=message):
        log.record(policies, held_for=1)
    log.record([EVEN, EVEN], held_for=1)
    assert log.result.rounds.tolist() == [1]


def test_the_number_of_rounds_is_never_guessed():
    with pytest.raises(TypeError, match="held_for"):
        he.PolicyLog("siege").record([EVEN, EVEN])
    with pytest.raises(ValueError, match="held_for must be at least 1"):
        he.PolicyLog("siege").record([EVEN, EVEN], held_for=0)


@pytest.mark.parametrize("game", ["siege", he.ChangingGame(["siege", "matching-pennies"], every=2)])
def test_an_entry_that_would_never_end_is_refused_at_once(game, tmp_path):
    log = he.PolicyLog(game, tmp_path)
    with pytest.raises(ValueError, match=r"held_for.*at most 1,000,000,000"):
        log.record([EVEN, EVEN], held_for=10**12)
    with pytest.raises(ValueError, match="2,000,000,000 rounds"):
        log.record_all([[EVEN] * 2_000] * 2, held_for=10**6)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "status"), [(ZeroDivisionError, "failed"), (KeyboardInterrupt, "interrupted")]
)
def test_a_loop_that_stops_early_is_saved_as_such(error, status, tmp_path):
    log = he.PolicyLog("siege", tmp_path)
    log.record([EVEN, EVEN], held_for=7)
    with pytest.raises(error), log:
        raise error
    result = he.load_result(log.result.folder)
    assert (result.status, result.rounds[-1]) == (status, 7)


@pytest.mark.parametrize(("ending", "status"), [("", "completed"), ("1 / 0", "failed")])
def test_a_program_that_never_closes_it_is_saved_and_imports_no_trainer(ending, status, tmp_path):
    program = (
        "import sys, harmonic_env as he\n"
        "log = he.PolicyLog('siege', sys.argv[1])\n"
        "log.record([[1, 0], [1, 0]], held_for=3)\n"
        "assert not {'torch', 'torchrl', 'stable_baselines3'} & set(sys.modules)\n"
    )
    ended = subprocess.run([sys.executable, "-c", program + ending, tmp_path], check=False)
    result = he.load_result(*tmp_path.iterdir())
    assert (result.status, ended.returncode) == (status, int(status == "failed"))
    close(result.regret[-1], [9, 0])


@pytest.mark.parametrize("kind", [he.PolicyLog, he.RecordMetrics])
def test_the_records_of_a_large_batch_stay_within_250_mb(kind):
    env = he.vector_env("siege", 20_000)
    tracemalloc.start()
    try:
        kind(env)
        assert 100e6 < tracemalloc.get_traced_memory()[1] < 250e6
    finally:
        tracemalloc.stop()


def turning(seed):
    games = [f"random:2x3:seed={seed + k}" for k in (0, 10)]
    return he.ChangingGame(games, every=7 + seed, blend=bool(seed % 2))


PLAYED = {
    "one game": lambda: he.load_game("random:2x3"),
    "a network": lambda: he.random_network("ring", 3, seed=0),
    "copies": lambda: he.vector_env("random:2x3", 3),
    "a wide batch": lambda: he.vector_env([f"random:2x3:seed={seed}" for seed in range(50)]),
    "a changing game": lambda: turning(1),
    "changing copies": lambda: he.vector_env(turning(0), 50),
    "changing rows": lambda: he.vector_env([turning(0), turning(1), "random:2x3"]),
}


@pytest.mark.parametrize("held_for", [1, 3])
@pytest.mark.parametrize("kind", PLAYED)
def test_a_whole_sequence_is_logged_as_run_would(kind, held_for, tmp_path):
    played, generator = PLAYED[kind](), np.random.default_rng(0)
    rows = (played.num_envs,) if isinstance(played, he.vector_env) else ()
    shape = getattr(played, "game", played).shape
    policies = [generator.dirichlet([1] * count, (40, *rows)) for count in shape]
    with he.PolicyLog(played, tmp_path, rounds=40 * held_for) as log:
        log.record_all([x[:25] for x in policies], held_for=held_for)
        log.record([x[25] for x in policies], held_for=held_for)
        log.record_all([x[:0] for x in policies], held_for=held_for)
        log.record_all({f"player_{i}": x[26:] for i, x in enumerate(policies)}, held_for=held_for)
    agents = [Replay(x.repeat(held_for, axis=0)) for x in policies]
    expected = (he.run_vector if rows else he.run)(played, agents, 40 * held_for)
    close(numbers_of(he.load_result(*tmp_path.iterdir())), numbers_of(expected), 1e-10)


def test_a_long_sequence_counts_every_round_in_its_own_game():
    game = he.ChangingGame(["siege", "matching-pennies"], every=70_000)
    log = he.PolicyLog(he.vector_env(game, 2))
    log.record_all([np.tile([1.0, 0.0], (50_000, 1))] * 2, held_for=2)  # both rows share them
    # Action 1 would earn player 0 three more in Siege, and player 1 two more in Matching Pennies,
    # where it would cost player 0 two. In Siege it would cost player 1 five.
    close(log.result.nash_gap[:, -1], [2, 2])
    close(log.result.regret[:, -1], [[3 * 70_000 - 2 * 30_000, 0]] * 2)


@pytest.mark.parametrize(
    ("rows", "second", "message"),
    [
        (None, [EVEN, EVEN, [2.0, -1.0]], r"player_1 at index 2 .* got \[2.0, -1.0\]"),
        (None, [EVEN, [np.nan, 1.0], EVEN], "player_1 at index 1"),
        (None, [EVEN] * 4, r"player_1 in numbers of shape \(T, 2\).* player_0 have T = 3"),
        (None, EVEN, "use record"),
        (None, [0, 1, 1], "with time first"),
        (None, [[EVEN] * 4] * 3, "give PolicyLog the vector_env"),
        (4, [[EVEN] * 3] * 4, r"shape \(T, 4, 2\), with time first.*out_axes=1"),
        (2, np.array([[0, 1], [1, 0], [0, 1]]), "integers, which are actions"),
    ],
)
def test_a_faulty_sequence_is_refused_whole(rows, second, message):
    log = he.PolicyLog(he.vector_env("siege", rows) if rows else "siege")
    with pytest.raises(ValueError, match=message):
        log.record_all([[EVEN] * 3, second], held_for=1)
    log.record_all([[EVEN], [EVEN]], held_for=1)
    assert log.result.rounds.tolist() == [1]


def test_it_refuses_to_measure_a_game_that_its_environment_did_not_play():
    log = he.PolicyLog(env := he.parallel_env(turning(0)))
    env.reset()
    profile = {"player_0": EVEN, "player_1": [0.2, 0.3, 0.5]}
    for _ in range(3):
        env.step(profile)
    with pytest.raises(ValueError, match="rounds 1 to 2, but the environment has played 3"):
        log.record(profile, held_for=2)
    log.record(profile, held_for=3)
    env.game = he.load_game("random:2x3")
    with pytest.raises(ValueError, match="game was replaced"):
        log.record(profile, held_for=1)


def test_one_round_of_a_batch_is_not_taken_for_a_sequence_in_silence():
    with pytest.warns(UserWarning, match="4 rounds that all rows share.*use record"):
        he.PolicyLog(he.vector_env("siege", 4)).record_all([[EVEN] * 4] * 2, held_for=1)

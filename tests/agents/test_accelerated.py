"""The accelerated learner against its rule, written out, and against what its argument claims."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.linalg import null_space, sqrtm

import harmonic_env as he
from harmonic_agents import AcceleratedMirrorAscent
from harmonic_agents._anderson import epoch_after, jump, target
from harmonic_agents._prox import prox
from harmonic_env.lineups.starts import random_start
from helpers import close, numbers_of, profiles


def literal_prox(b, v, metric):
    """The best of the optima on each face of the simplex."""
    candidates = []
    for support in filter(any, profiles((2,) * len(b))):
        corners = np.eye(len(b))[np.flatnonzero(support)]
        edges = (corners[1:] - corners[0]).T
        slope = edges.T @ (v - metric @ (corners[0] - b))
        candidates.append(corners[0] + edges @ np.linalg.solve(edges.T @ metric @ edges, slope))
    feasible = (x for x in candidates if x.min() >= 0)
    return max(feasible, key=lambda x: v @ (x - b) - (x - b) @ metric @ (x - b) / 2)


def literal_target(played, payoffs):
    m = len(played) // 2
    firsts = range(len(played) - m + 1)
    matrix = np.vstack([payoffs[t : t + m].T for t in firsts])
    matrix = np.vstack([matrix / np.sqrt((matrix**2).sum() / m), 1e-8 * np.eye(m)])
    equal, others = np.full(m, 1 / m), null_space(np.ones((1, m)))
    c = equal - others @ np.linalg.lstsq(matrix @ others, matrix @ equal, rcond=None)[0]
    return np.mean([c @ played[t : t + m] for t in firsts], axis=0)


def literal_metric(g, w):
    count = len(g)
    r = np.diag(np.sqrt(count * w))
    p = r @ (np.eye(count) - np.outer(np.ones(count), w))
    root = sqrtm(p @ g @ p.T + 1e-10 * np.trace(g) * np.eye(count)).real
    return count / 3 * np.linalg.inv(r) @ root @ np.linalg.inv(r)


def literal_play(start, payoffs, jumps, is_entropic):
    count = len(start)
    x = b = np.array(start)
    payoffs = payoffs - payoffs.mean(axis=1, keepdims=True)
    s, g, played, began = 0, np.zeros((count, count)), [], 0
    w = np.full(count, 1 / count)  # for which the metric is the Euclidean one
    for n, v in enumerate(payoffs, 1):
        played.append(x)
        if not (jumps and n in (31, 64)):
            g += np.outer(v - s, v - s)
            b = literal_prox(b, v, literal_metric(g, w))
        x, s = literal_prox(b, v, literal_metric(g, w)), v
        if n not in (30, 63):
            continue
        if is_entropic:
            w = 0.95 * np.mean(played[began + 2 :], axis=0) + 0.05 / count
        if jumps:
            way = literal_target(np.array(played[began + 2 :]), payoffs[began + 2 : n]) - b
            share = min(1, 0.1 / np.linalg.norm(way), *(-b[way < 0] / way[way < 0]))
            x = b = b + share * way
        began = n
    return np.array(played)


def feed(agent, payoffs):
    played = []
    for v in payoffs:
        played.append(np.broadcast_to(agent.act(), np.shape(v)))
        agent.observe(v)
    return np.array(played)


def gaps_in(games, rounds, starts=None):
    shape = games[0].shape
    starts = starts or [None] * len(shape)
    agents = list(map(AcceleratedMirrorAscent, shape, starts))
    return he.run_vector(he.vector_env(games), agents, rounds, record_every=1).nash_gap


def held_out(shape, seeds):
    return [he.random_harmonic(shape, seed) for seed in seeds], random_start(shape, seeds)


PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (70, 3, 4))
STARTS = np.array([[0.1, 0.2, 0.3, 0.4], [1, 0, 0, 0], [0.25] * 4])


def test_the_first_round_by_hand():
    # v = (1, −1)/2 has length 1/√2, so H = (2/3)/√2 along it, and each step is 3/(2√2) > 1/2.
    close(feed(AcceleratedMirrorAscent(2), [[1, 0]] * 2), [[0.5, 0.5], [1, 0]])
    # With 60 actions each of the two steps has length 3/60, along v.
    v = np.tile([1.0, -1.0], 30)
    close(feed(AcceleratedMirrorAscent(60), [v, v])[1], 1 / 60 + 0.1 * v / 60**0.5, 1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "entropic"])
@pytest.mark.parametrize("jumps", [True, False])
def test_it_plays_the_rule_as_written(jumps, metric):
    played = feed(AcceleratedMirrorAscent(4, STARTS[0], jumps, metric=metric), PAYOFFS[:, 0])
    close(played, literal_play(STARTS[0], PAYOFFS[:, 0], jumps, metric == "entropic"), 1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
@pytest.mark.parametrize("softest", [1, 1e-5])
def test_prox_is_the_best_point_on_any_face(count, softest):
    generator = np.random.default_rng(count)
    axes = np.linalg.qr(generator.normal(size=(30, count, count)))[0]
    metrics = axes * np.geomspace(softest, 1, count) @ axes.swapaxes(1, 2)
    payoffs = generator.normal(size=(30, count)) * np.geomspace(1e-6, 100, 30)[:, None]
    weights = generator.random((30, count))
    weights[::2, 1:] *= generator.random((15, count - 1)) < 0.5
    bases = weights / weights.sum(axis=1, keepdims=True)
    close(prox(bases, payoffs, metrics), list(map(literal_prox, bases, payoffs, metrics)), 1e-10)


def test_epochs_lengthen_and_keep_at_most_a_hundred_rounds():
    assert list(epoch_after(0)) == list(range(3, 31))
    assert list(epoch_after(709)) == list(range(712, 810))  # of 100 rounds
    assert list(epoch_after(710)) == list(range(713, 812, 2))  # of 101
    assert list(epoch_after(1_720)) == list(range(1_724, 1_923, 3))  # of 202


def circling(center, radius):
    angles = 0.05 * np.arange(28)[:, None] + np.array([0, 2, 4]) * np.pi / 3
    return center + radius * np.cos(angles), np.sin(angles)


def test_the_target_of_an_arc_is_the_middle_of_its_circle():
    close(target(*circling([0.2, 0.3, 0.5], 0.1)), [0.2, 0.3, 0.5], 1e-10)


@pytest.mark.parametrize(
    ("center", "allowance", "landing"),
    [
        ([0.25, 0.25, 0.5], 10, [0.25, 0.25, 0.5]),
        ([0.5, 0, 0.5], 10, [0.2 + 0.1 / 2**0.5, 0.3 - 0.1 / 2**0.5, 0.5]),
        ([0.5, 0, 0.5], 0.02, [0.2 + 0.02 / 2**0.5, 0.3 - 0.02 / 2**0.5, 0.5]),
        ([0.5, 0, 0.5], 0, [0.2, 0.3, 0.5]),
    ],
)
def test_a_jump_is_short_and_within_its_allowance(center, allowance, landing):
    base = np.array([0.2, 0.3, 0.5])
    landed, distance = jump(base, *circling(center, 0.1), allowance)
    close(landed, landing, 1e-10)
    close(distance, np.linalg.norm(landed - base))


def test_a_jump_stops_at_the_boundary():
    landed, _ = jump(np.array([0.02, 0.48, 0.5]), *circling([-0.1, 0.6, 0.5], 0.1), 10)
    close(landed, [0, 0.5, 0.5], 1e-10)


def test_a_row_has_the_digits_of_its_learner_alone():
    payoffs = PAYOFFS.copy()
    payoffs[:35, 2] = 7.0  # nothing to learn until after the first epoch
    played = feed(AcceleratedMirrorAscent(4, STARTS), payoffs)
    for row, start in enumerate(STARTS):
        close(played[:, row], feed(AcceleratedMirrorAscent(4, start), payoffs[:, row]), 0)
    close(feed(AcceleratedMirrorAscent(4), payoffs)[:, 2], played[:, 2], 0)


def test_a_learner_that_has_played_one_game_can_go_on_in_a_batch():
    batched, single = (AcceleratedMirrorAscent(4, metric="entropic") for _ in range(2))
    feed(batched, PAYOFFS[:40, 0])
    feed(single, PAYOFFS[:40, 0])
    close(feed(batched, PAYOFFS[40:])[:, 1], feed(single, PAYOFFS[40:, 1]), 0)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e9, 1e300])
def test_play_ignores_the_scale_and_offset_of_payoffs(scale):
    plain, scaled = (
        feed(AcceleratedMirrorAscent(4, STARTS), each) for each in (PAYOFFS, scale * (PAYOFFS + 3))
    )
    close(scaled, plain, 1e-9)


@pytest.mark.parametrize(
    ("shape", "median", "worst"), [((3, 3), 120, 300), ((10, 10), 200, 400), ((30, 30), 300, 500)]
)
def test_it_needs_few_rounds(shape, median, worst):
    games, starts = held_out(shape, range(2_000, 2_003))
    is_near = gaps_in(games, worst, starts) < 1e-8
    assert is_near.any(axis=1).all()
    assert np.median(is_near.argmax(axis=1) + 1) < median


def test_the_entropic_metric_is_quicker_near_the_boundary():
    env = he.vector_env([f"suite:steep-3x3:seed={seed}" for seed in range(100, 104)])
    plain, entropic = (
        he.run_vector(env, spec, 250, seed=0).nash_gap[:, -1]
        for spec in ("accelerated", "accelerated:metric=entropic")
    )
    assert entropic.max() < 1e-8 < 1e-4 < np.median(plain)


def test_it_stays_where_rounding_errors_would_grow_in_bursts():
    games, starts = held_out((10, 10), [2_011, 2_017])
    gaps = gaps_in(games, 1_500, starts)
    assert gaps[:, 400:].max() < 1e-10
    assert gaps[:, 1_300:].max() < 1e-13  # unguarded, they are at 1e-11 by now, and rising


def test_it_stays_at_equilibria_on_the_boundary():
    tables = [
        [[2, -1, 3], [-1, 1, 2], [-2, -2, 0]],  # Matching Pennies, skewed, beside two bad actions
        [[0, 1, 2], [-1, 0, 1], [-2, -1, 0]],  # a pure equilibrium
    ]
    games = [he.Game([table, -np.array(table)]) for table in tables]
    assert gaps_in(games, 500)[:, 200:].max() < 1e-10


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 2)])
def test_in_a_flat_game_nothing_moves(shape):
    result = he.run_vector(
        he.vector_env([he.Game(np.zeros((2, *shape)))]),
        [AcceleratedMirrorAscent(x.size, x) for x in random_start(shape, 0)],
        70,
    )
    for played, start in zip(result.strategies, random_start(shape, 0), strict=True):
        close(played[0, -1], start, 1e-15)


def test_against_a_player_of_one_action_it_finds_the_best_reply():
    result = he.run(he.Game([[[0, 0, 0]], [[1, 3, 2]]]), "accelerated", 70, seed=0)
    close(result.strategies[1][-1], [0, 1, 0])


def test_regret_stays_under_the_arguments_bound():
    rounds, count = 1_500, 3
    first, noise = np.eye(count)[0], np.random.default_rng(0)
    adversaries = [
        lambda x, n: -np.eye(count)[x.argmax()],
        lambda x, n: first * ((-1) ** n if 2 * n <= rounds else 1),
        lambda x, n: np.eye(count)[int(n > rounds // 10)],
        lambda x, n: np.eye(count)[1] * (n > 30),  # wakes just as the first epoch ends
        lambda x, n: np.eye(count)[n // 100 % count],
        lambda x, n: 0.1 * first + noise.normal(0, 0.01, count),
    ]
    agent = AcceleratedMirrorAscent(count, np.full((len(adversaries), count), 1 / count))
    regrets = last = g = skipped = 0
    rests = epoch_after(0)[-1] + 1
    for n in range(1, rounds + 1):
        x = agent.act()
        v = np.array([pay(own, n) for pay, own in zip(adversaries, x, strict=True)])
        agent.observe(v)
        v -= v.mean(axis=1, keepdims=True)
        regrets += v - (v * x).sum(axis=1, keepdims=True)
        g += (v - last)[:, :, None] * (v - last)[:, None, :]
        last = v
        if n == rests:
            skipped += np.ptp(v, axis=1)
            rests = epoch_after(n - 1)[-1] + 1
    trace = count / 3 * np.sqrt(np.abs(np.linalg.eigvalsh(g))).sum(axis=1)
    # Stricter than the argument, whose term for jumps is too large to tell in so few rounds.
    bound = (2 + (3 / count) ** 2) * trace + skipped
    assert (regrets.max(axis=1) <= bound).all()
    assert bound.max() < 10 * math.sqrt(rounds)


def test_a_network_plays_as_its_dense_game():
    ring = he.random_network("ring", players=4, actions=3, seed=0)
    together = he.run(ring, "accelerated", 70, seed=0)
    apart = he.run(ring.to_dense(), ["accelerated"] * 4, 70, seed=0)
    np.testing.assert_allclose(together.nash_gap, apart.nash_gap, rtol=0, atol=1e-9)


def test_it_converges_again_after_the_game_changes():
    game = he.ChangingGame(["random:3x3:seed=1", "random:3x3:seed=2"], every=200)
    gaps = he.run(game, "accelerated", 400, seed=0).nash_gap
    assert max(gaps[199], gaps[399]) < 1e-6 < 0.01 < gaps[200]


def test_it_converges_inside_blum_mansour():
    result = he.run("random:3x3:seed=1", "blum-mansour-accelerated", 200, seed=0, tolerance=1e-8)
    assert result.status == "converged"


def test_a_spec_plays_as_its_instance():
    make = partial(AcceleratedMirrorAscent, 2, [0.7, 0.3], jumps=False)
    spelled = he.run("siege", "accelerated:jumps=false,start=0.7,0.3", 40)
    close(numbers_of(spelled), numbers_of(he.run("siege", [make(), make()], 40)))
    assert spelled.config["agents"][0]["settings"]["jumps"] is False


@pytest.mark.parametrize(
    ("spec", "noise"),
    [
        ("accelerated", {"noise_std": 0.1}),
        ("accelerated", {"feedback": "sampled"}),
        ("accelerated", {"actions": "pure"}),
        ("delayed-bandit-accelerated:delay=1", {"feedback": "bandit"}),
    ],
)
def test_a_run_with_noise_gets_one_warning(spec, noise):
    with pytest.warns(UserWarning, match="does not settle under noisy") as caught:
        he.run(he.parallel_env("siege", **noise), spec, 3, seed=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AcceleratedMirrorAscent(301), "at most 300 actions, got 301.*restarted"),
        (lambda: AcceleratedMirrorAscent(2, jumps="no"), "jumps must be True or False"),
        (lambda: he.run("siege", "accelerated:jumps=3", 1), "jumps must be true or false"),
        (lambda: he.run("siege", "accelerated:metric=l2", 1), "euclidean or entropic, got 'l2'"),
        (lambda: AcceleratedMirrorAscent(2, [0.5, 0.6]), "off the simplex"),
        (lambda: AcceleratedMirrorAscent(2).observe([0, np.nan]), "not finite"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()

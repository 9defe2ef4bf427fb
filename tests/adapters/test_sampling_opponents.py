"""An opponent's own draws differ by episode and by seat, and follow from the seed of `reset`."""

import itertools
import random
import sys
from importlib import import_module

import numpy as np
import pytest
from scipy import stats

import harmonic_env as he

# Player 0 sees, in its first payoff, the two binary digits that the others played.
TELLTALE = he.Game.from_function((2, 2, 2), lambda a, b, c: [2 * b + c, 0, 0])
ROUNDS = 40


class Coin:
    policy = (0.5, 0.5)

    def __init__(self, source, flip):
        self.parts, self.flip = {"deep": [source]}, flip

    def act(self):
        return int(self.flip(self.parts["deep"]))

    def observe(self, observation, reward):
        pass


def flip_key(held):
    jax = import_module("jax")
    held[0], key = jax.random.split(held[0])
    return jax.random.bernoulli(key)


def uniform(held):
    return held[0].random() < 0.5


def spawned(held):
    return np.random.default_rng(held[0].spawn(1)[0]).random() < 0.5


COINS = {
    "Generator": lambda: Coin(np.random.default_rng(0), uniform),
    "unseeded": lambda: Coin(np.random.default_rng(), uniform),
    "spawning": lambda: Coin(np.random.default_rng(0), spawned),
    "SeedSequence": lambda: Coin(np.random.SeedSequence(0), spawned),
    "BitGenerator": lambda: Coin(np.random.Philox(0), lambda held: held[0].random_raw() % 2),
    "RandomState": lambda: Coin(np.random.RandomState(0), uniform),
    "Random": lambda: Coin(random.Random(0), uniform),
    "method": lambda: Coin(random.choice, lambda held: held[0]([0, 1])),
    "SciPy": lambda: Coin(stats.bernoulli(0.5), lambda held: held[0].rvs()),
    "PyTorch": lambda: Coin(
        (torch := pytest.importorskip("torch")).Generator(),
        lambda held: torch.randint(2, (), generator=held[0]),
    ),
    "JAX key": lambda: Coin(pytest.importorskip("jax").random.key(0), flip_key),
    "JAX PRNGKey": lambda: Coin(pytest.importorskip("jax").random.PRNGKey(0), flip_key),
    "function": lambda: lambda seed: Coin(seed, next_of_integer),
}


def next_of_integer(held):
    held[0] = random.Random(held[0]).getrandbits(32)
    return held[0] % 2


def draws(env, seed):
    """Each opponent's actions in one episode."""
    env.reset(seed=seed)
    seen = [int(env.step([0.5, 0.5])[0].flat[0]) for _ in range(ROUNDS)]
    return [tuple(digits // 2 for digits in seen), tuple(digits % 2 for digits in seen)]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", COINS)
def test_draws_differ_by_episode_seat_and_seed_and_a_seed_repeats_them(kind):
    env, other = (he.SingleAgentEnv(TELLTALE, [COINS[kind](), COINS[kind]()]) for _ in range(2))
    first, second = draws(env, 0), draws(env, None)
    assert len({*first, *second, *draws(env, 1)}) == 6
    assert [draws(other, 0), draws(other, None)] == [first, second]


@pytest.mark.parametrize("seed", [0, [3, 4]])
def test_so_do_those_of_a_batched_opponent(seed):
    env = he.SingleAgentVectorEnv(TELLTALE, [COINS["Generator"]() for _ in range(2)], num_envs=2)
    first = draws(env, seed)
    assert len({*first, *draws(env, None)}) == 4
    assert draws(env, seed) == first


def test_the_users_own_generator_is_left_as_it_was():
    coins = [COINS["Generator"]() for _ in range(2)]
    draws(he.SingleAgentEnv(TELLTALE, coins), 0)
    assert coins[0].parts["deep"][0].random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("rows", [{}, {"num_envs": 64}], ids=str)
def test_draws_that_no_seed_reaches_give_one_warning(rows, recwarn):
    kind = he.SingleAgentVectorEnv if rows else he.SingleAgentEnv
    env = kind(TELLTALE, [COINS["Generator"](), Coin(7, next_of_integer)], **rows)
    assert draws(env, 0) == draws(env, 0)
    assert not recwarn
    for _ in range(3):
        draws(env, None)
    (warning,) = recwarn
    assert "player_2's agent Coin plays the same actions" in str(warning.message)
    assert "lambda seed" in str(warning.message)


@pytest.mark.parametrize(("learns", "warnings"), [(True, 1), (False, 0)])
def test_learning_at_the_top_of_a_module_gives_a_warning(learns, warnings, project, recwarn):
    (project / "leaky.py").write_text(
        "import numpy as np\n"
        "STATE, SOURCES = {'y': np.zeros(2)}, [np.random.default_rng()]\n"
        "class Leaky:\n"
        "    def act(self): return np.exp(STATE['y']) + SOURCES[0].random()\n"
        f"    def observe(self, seen, reward): STATE['y'] += seen * {learns}\n"
    )
    sys.path.insert(0, str(project))
    env = he.SingleAgentEnv("siege", [import_module("leaky").Leaky()])
    for _ in range(3):
        env.reset()
        env.step([1.0, 0.0])
    assert ["Leaky uses `STATE`" in str(each.message) for each in recwarn] == [True] * warnings


def alternating(held):
    return next(held[0]) % 2


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda seed: Coin(random.SystemRandom(), uniform), id="SystemRandom"),
        pytest.param(lambda seed: Coin((n for n in range(9)), alternating), id="generator"),
        pytest.param(
            lambda seed: Coin(itertools.count(), alternating),
            id="count",
            marks=pytest.mark.skipif(sys.version_info < (3, 14), reason="it can still be copied"),
        ),
    ],
)
def test_an_opponent_that_cannot_be_copied_is_shown_the_other_way_in(make):
    with pytest.raises(TypeError, match=r"Coin cannot be copied.*lambda seed"):
        he.SingleAgentEnv("siege", [make(0)]).reset()
    env = he.SingleAgentEnv("siege", [make])
    env.reset()
    assert env.step([1.0, 0.0])[1] in (-3, 2)


def test_a_counter_on_the_class_gives_a_warning_on_every_python():
    class Ticking(Coin):
        ticks, policy = itertools.count(), None

        def act(self):
            return [1.0, next(self.ticks)]

    env = he.SingleAgentEnv("siege", [Ticking(None, None)])
    env.reset()
    env.step([1.0, 0.0])
    with pytest.warns(UserWarning, match="Ticking uses `ticks`"):
        env.reset()

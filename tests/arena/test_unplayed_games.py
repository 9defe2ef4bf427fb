"""No numbers are reported for a game that was not played."""

import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_env as he
from helpers import close, numbers_of, safe_lineup

SIEGE, PENNIES = he.load_game("siege"), he.load_game("matching-pennies")


class Diverting(BaseParallelWrapper):
    """After five steps, `divert(self, actions)` takes over."""

    def __init__(self, divert):
        super().__init__(he.parallel_env(SIEGE))
        self.divert, self.other, self.steps = divert, he.parallel_env(PENNIES), 0
        self.other.reset()

    def step(self, actions):
        self.steps += 1
        if self.steps <= 5:
            self.latest = self.env.step(actions)
            return self.latest
        return self.divert(self, actions)


def to_another_env(wrapper, actions):
    return wrapper.other.step(actions)


def to_both(wrapper, actions):
    wrapper.env.step(actions)
    return wrapper.other.step(actions)


def swapping_the_env(wrapper, actions):
    wrapper.env = wrapper.other
    return wrapper.env.step(actions)


def swapping_the_game(wrapper, actions):
    wrapper.env.game = PENNIES
    return wrapper.env.step(actions)


def to_nobody(wrapper, actions):
    return wrapper.latest


@pytest.mark.parametrize(
    ("divert", "cause"),
    [
        (to_another_env, "Diverting passed the play on to matching-pennies"),
        (to_both, "Diverting passed the play on to matching-pennies"),
        (swapping_the_env, "Diverting passed the play on to matching-pennies"),
        (swapping_the_game, "game was replaced by matching-pennies"),
        (to_nobody, "did not step its `unwrapped` env"),
    ],
)
def test_diverted_play_is_refused_and_the_rounds_before_it_are_kept(divert, cause, tmp_path):
    with pytest.raises(ValueError, match=f"{cause}.*of siege, which was not played.*ChangingGame"):
        he.run(Diverting(divert), safe_lineup(SIEGE), 50, tmp_path)
    saved = he.load_result(next(tmp_path.iterdir()))
    assert saved.status == "failed"
    close(numbers_of(saved), numbers_of(he.run(SIEGE, safe_lineup(SIEGE), 4)))


def test_a_vector_env_that_plays_other_games_is_refused():
    class Elsewhere(he.vector_env):
        def step(self, actions):
            return other.step(actions)

    other = he.vector_env(PENNIES, 2)
    other.reset()
    with pytest.raises(ValueError, match="Elsewhere passed the play on to matching-pennies"):
        he.run_vector(Elsewhere(SIEGE, 2), safe_lineup(SIEGE), 5)


def test_a_step_borrowed_from_another_env_is_refused():
    env, other = he.parallel_env(SIEGE), he.parallel_env(PENNIES)
    other.reset()
    env.step = other.step
    with pytest.raises(ValueError, match="passed the play on to matching-pennies"):
        he.run(env, safe_lineup(SIEGE), 5)
    with pytest.raises(ValueError, match="can honour no wrapper"):
        he.run(env, safe_lineup(SIEGE)[0], 5)


def test_a_wrapper_may_look_at_another_game_and_may_reload_its_own():
    def look(wrapper, actions):
        wrapper.env.game = he.load_game("siege")
        wrapper.other.step(actions)
        return wrapper.env.step(actions)

    result = he.run(Diverting(look), safe_lineup(SIEGE), 20)
    close(numbers_of(result), numbers_of(he.run(SIEGE, safe_lineup(SIEGE), 20)))

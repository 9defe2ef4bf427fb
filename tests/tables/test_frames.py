from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from helpers import any_game

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RATES = np.array([[0.5, 0.7, 0.2], [0.3, 0.5, 0.6], [0.8, 0.4, 0.5]])
SYMMETRIC = he.Game([RATES, RATES.T])
SQUARE = pd.DataFrame(RATES, [*"abc"], [*"abc"])
LONG = SQUARE.rename_axis("me").reset_index().melt("me", var_name="you", value_name="rate")
NO_MIRRORS = LONG[LONG["me"] != LONG["you"]]
COLUMNS = {"actions": ["me", "you"], "payoffs": "rate"}


@pytest.mark.parametrize("shape", [(3,), (2, 12), (2, 3, 2)])
def test_a_shuffled_long_frame_with_numbered_actions_and_other_columns(shape):
    game, count = any_game(shape), len(shape)
    rows = [(*profile, *game.payoffs[:, *profile], "note") for profile in np.ndindex(shape)]
    frame = pd.DataFrame(rows).sample(frac=1, random_state=0).iloc[:, ::-1]
    columns = {"actions": range(count), "payoffs": range(count, 2 * count)}
    assert he.Game.from_frame(frame, **columns) == game


def test_a_log_of_matches_is_averaged_as_pandas_averages_it(tmp_path):
    generator = np.random.default_rng(0)
    log = pd.DataFrame(generator.integers(3, size=(200, 2)), columns=["a", "b"])
    log[["x", "y"]] = generator.normal(size=(200, 2))
    columns = {"actions": ["a", "b"], "payoffs": ["x", "y"]}
    game = he.Game.from_frame(log, **columns, repeats="mean", name="log")
    means = log.groupby(["a", "b"]).mean()
    np.testing.assert_allclose(game.payoffs.reshape(2, -1).T, means, rtol=1e-12)
    np.testing.assert_allclose(he.Game.from_frame(means, **columns).payoffs, game.payoffs, 1e-12)
    assert (game.name, game.player_names) == ("log", ("a", "b"))
    log.to_csv(tmp_path / "log.csv")
    assert he.load_game(f"{tmp_path}/log.csv:actions=a,b:payoffs=x,y:repeats=mean") == game


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (SQUARE, {}),
        (SQUARE[[*"cab"]], {"matrix": "symmetric"}),
        (SQUARE.astype("Float64").mask(np.eye(3, dtype=bool)), {}),
        (SQUARE.mask(np.eye(3, dtype=bool), 0), {"matrix": "symmetric", "diagonal": 0.5}),
        (SQUARE.map(Fraction), {}),
        (SQUARE.assign(note="text"), {"drop": "note"}),
        (pd.DataFrame(RATES[:, ::-1], [1.0, 2.0, 3.0], ["3", "2", "1"]), {}),
        (LONG, COLUMNS),
        (LONG.astype({"me": "category"}), COLUMNS),
        (NO_MIRRORS.sort_values(["me", "you"]), COLUMNS | {"diagonal": 0.5}),
        (pd.concat([LONG, LONG[:1].assign(you="z")]), COLUMNS | {"drop": ["z"]}),
    ],
)
def test_one_matrix_square_or_long(frame, options):
    assert he.Game.from_frame(frame, **options) == SYMMETRIC


def test_every_label_is_an_action_whatever_it_says():
    frame = pd.DataFrame([[1, 2, 3], [3, 4, 7]], [0, 1], ["x", "y", "Total"])
    game = he.Game.from_frame(frame.rename_axis(index="Ann", columns="Bob"), matrix="zero-sum")
    assert game == he.Game([frame.to_numpy(), -frame.to_numpy()])
    assert game.action_names == (("0", "1"), ("x", "y", "Total"))
    assert game.player_names == ("Ann", "Bob")


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (SQUARE[:2], {}, 'not square.*Pass matrix="zero-sum"'),
        (SQUARE**2, {}, 'Pass matrix="zero-sum" or matrix="symmetric"'),
        (SQUARE.replace(0.6, np.nan), {}, r"no payoff at \(b, c\)"),
        (SQUARE.replace(0.6, np.inf), {}, "'c' holds an infinite"),
        (SQUARE.astype(str), {}, "'a' holds '0.5', which is no number"),
        (SQUARE, {"matrix": "zerosum"}, "Did you mean 'zero-sum'"),
        (SQUARE, {"drop": "d"}, "no row, column or action 'd'"),
        (LONG, {"actions": ["me", "You"], "payoffs": "rate"}, "Did you mean 'you'"),
        (LONG, {"actions": ["me", "you"]}, "got 2 and 0"),
        (LONG, {"actions": ["me", "me"], "payoffs": "rate"}, "named twice"),
        (LONG[:0], COLUMNS, "no rows"),
        (LONG.replace("b", None), COLUMNS, "an action is missing in the column 'me'"),
        (LONG.drop(index=1), COLUMNS | {"diagonal": 0.5}, r"\(b, a\) is missing"),
        (NO_MIRRORS, COLUMNS, r"\(b, b\) is missing.*Pass diagonal=0.5"),
        (pd.concat([LONG, LONG]), COLUMNS, r'\(a, a\) is repeated. Pass repeats="mean"'),
        (LONG.assign(z=np.nan), COLUMNS | {"payoffs": ["rate", "z"]}, "'z' has no payoff in the"),
    ],
)
def test_what_is_unclear_is_refused(frame, options, cause):
    with pytest.raises(ValueError, match=cause):
        he.Game.from_frame(frame, **options)


def test_a_set_of_columns_has_no_order_of_the_players():
    with pytest.raises(TypeError, match="a set has no order"):
        he.Game.from_frame(LONG, actions={"me", "you"}, payoffs="rate")


def test_only_a_frame_is_taken():
    with pytest.raises(TypeError, match="DataFrame, got ndarray"):
        he.Game.from_frame(RATES)

"""PyTorch's own tensors, wherever we take an array."""

import numpy as np
import pytest
import torch

import harmonic_env as he
from harmonic_agents import FixedStrategy, FTRLPlus
from helpers import close, numbers_of

POLICY = [0.25, 0.75]  # exact in every precision
dtypes = pytest.mark.parametrize(
    "dtype", [torch.float64, torch.float32, torch.float16, torch.bfloat16], ids=str
)
batches = pytest.mark.parametrize("rows", [(), (2,), (3,)], ids=str)


def tensor(dtype, rows):
    return torch.tensor(POLICY, dtype=dtype, requires_grad=True).expand(*rows, 2) * 1


def play(agent, rows, opponent=None, **options):
    agents = [agent, opponent or FTRLPlus(2, 0.1)]
    if rows:
        return he.run_vector(he.vector_env("siege", *rows, **options), agents, 20, seed=0)
    return he.run(he.parallel_env("siege", **options), agents, 20, seed=0)


class Constant:
    def __init__(self, action):
        self.action = action

    def act(self):
        return self.action

    def observe(self, observation, reward):
        pass


class Sampler(Constant):
    def __init__(self, policy, form):
        self.policy, self.form = policy, form

    def act(self):
        return self.form(torch.distributions.Categorical(self.policy.float()).sample())


@dtypes
@batches
@pytest.mark.parametrize("actions", ["mixed", "pure"])
def test_a_strategy_that_needs_gradients_is_played(dtype, rows, actions):
    result = play(Constant(tensor(dtype, rows)), rows, actions=actions)
    close(numbers_of(result), numbers_of(play(FixedStrategy(2, POLICY), rows, actions=actions)))


@dtypes
@batches
@pytest.mark.parametrize(
    "form",
    [
        torch.Tensor.long,
        torch.Tensor.int,
        lambda drawn: drawn.to(torch.uint8)[..., None],
        lambda drawn: torch.nn.functional.one_hot(drawn, 2).float(),
    ],
    ids=["long", "int", "column", "one-hot"],
)
@pytest.mark.filterwarnings("error")
def test_a_draw_is_measured_by_the_policy_tensor(dtype, rows, form):
    fixed = FixedStrategy(2, [0.9, 0.1])
    expected = numbers_of(play(FixedStrategy(2, POLICY), rows, fixed))
    for actions in ("mixed", "pure"):
        result = play(Sampler(tensor(dtype, rows), form), rows, fixed, actions=actions)
        close(numbers_of(result), expected)


@batches
def test_a_network_called_policy_is_not_taken_for_one(rows):
    agent = Constant(torch.ones(rows, dtype=torch.long))
    agent.policy = torch.nn.Linear(2, 2)
    with pytest.warns(UserWarning, match="`policy` that is a Linear"):
        assert play(agent, rows).measured_on_draws == ["player_0"]


@batches
@pytest.mark.parametrize("dtype", [torch.float64, torch.float32], ids=str)
def test_a_parameter_that_changes_in_place_is_recorded_as_it_was(rows, dtype):
    class Flipping(Constant):
        def observe(self, observation, reward):
            self.action.data.copy_(self.action.data.flip(-1))

    result = play(Flipping(torch.nn.Parameter(tensor(dtype, rows))), rows)
    close(np.atleast_2d(result.strategies[0][..., 0])[0], POLICY * 10)


@batches
def test_a_softmax_in_bfloat16_is_a_policy(rows):
    log = he.PolicyLog(he.vector_env("random:7x50", *rows) if rows else "random:7x50")
    logits = [torch.randn(*rows, count, requires_grad=True) for count in (7, 50)]
    log.record([y.bfloat16().softmax(-1) for y in logits], held_for=1)
    for logged, y in zip(log.result.strategies, logits, strict=True):
        close(logged[..., 0, :], y.detach().softmax(-1), 5e-3)
        close(logged.sum(axis=-1), 1)
    with pytest.raises(ValueError, match="not probabilities"):
        log.record(logits, held_for=1)

"""Measure harmonic-env against its peers and targets, and print Markdown tables.

Needs the `bench` extra and an otherwise idle machine. Peers are first checked to agree with us.
"""

import argparse

from benchmarks import (
    accelerated,
    adapters,
    batches,
    commands,
    engines,
    evaluation,
    feedback,
    large_games,
    last_iterate,
    learning,
    networks,
    own_rule,
    sweeps,
)

PARTS = {
    "engines": (engines.against_jax, engines.large_game, engines.against_noregret),
    "feedback": (feedback.against_jax,),
    "batches": (batches.steps, batches.users_agent),
    "scaling": (engines.scaling, batches.scaling, large_games.structure),
    "networks": (networks.drawing, networks.rounds, networks.measure_search),
    "commands": (commands.start_up, evaluation.scorecards),
    "sweeps": (sweeps.random_games, sweeps.bandit_seeds),
    "own-rule": (own_rule.tuning, own_rule.many_games),
    "adapters": (adapters.jax_scans, adapters.record_all),
    "accelerated": (accelerated.rounds, accelerated.scores, accelerated.seconds),
    "learning": (learning.adaptive, last_iterate.damped, learning.flow_drift),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    for part in parser.parse_args().only or PARTS:
        print(f"\n## {part}\n\n| Work | Ours | Peer | Ratio | Target |\n{'| --- ' * 5}|")
        for measure in PARTS[part]:
            for row in measure():
                verdict = {True: ": met", False: ": **missed**", None: ""}[row.met]
                print(f"| {' | '.join(row[:5])}{verdict} |", flush=True)


if __name__ == "__main__":
    main()

"""The command line of a fuzzer whose `judge` gives each seed a verdict in words."""

import argparse
import logging
from collections import Counter


def judge_seeds(judge, description, *, has_scale=False):
    """Any verdict but "right", "unsolved" and "unjudged" tells what is wrong. Return 1 for any."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    if has_scale:
        parser.add_argument("--scale", type=int, default=1, help="the size of the models")
    given, tally = parser.parse_args(), Counter()
    logging.disable(logging.WARNING)
    for seed in range(given.first, given.first + given.count):
        try:
            verdict = judge(seed, given.scale) if has_scale else judge(seed)
        except Exception as error:
            verdict = f"{type(error).__name__}: {error}"[:150]
        tally[verdict if verdict in ("right", "unsolved", "unjudged") else "wrong"] += 1
        if verdict not in ("right", "unjudged"):
            print(seed, verdict, flush=True)
    print(dict(tally))
    return int(tally["wrong"] > 0)

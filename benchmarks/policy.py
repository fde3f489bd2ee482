"""The mid-continent mallard policy, against QuantEcon's policy iteration on the same transitions."""

import subprocess
import sys
import time
import tracemalloc
from functools import reduce

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

import metapop
from benchmarks.timing import seconds, show
from metapop.decide.planner import Planner, allowed

LARGE = {"grid.population": [2, 18, 0.1], "grid.ponds": [0.5, 8, 0.125], "solver.discount": 0.999}


def as_quantecon(planner: Planner) -> DiscreteDP:
    """The same problem, with the full transition matrix that QuantEcon needs."""
    moves, grid = planner.transitions(), planner.grid
    noise = reduce(sparse.kron, (sparse.csr_array(planner.kernels[name]) for name in grid.axes))
    states, actions = np.nonzero(allowed(planner.system, grid.states()).T)
    matrix = sparse.csr_matrix(moves.matrix[actions * grid.size + states] @ noise)
    return DiscreteDP(moves.reward[actions, states], matrix, planner.system.criterion().discount, states, actions)


def run() -> None:
    stock = metapop.load_study("midcontinent-mallard")
    imports = seconds(
        lambda: subprocess.run([sys.executable, "-c", "import metapop; metapop.derive_policy"], check=True)
    )
    show(
        "default policy / importing the libraries",
        seconds(lambda: Planner(stock).policy()) / imports,
        "times",
        "target 1",
    )
    as_quantecon(Planner(metapop.load_study(stock, {"solver.discount": 0.9}))).solve()  # compiles it

    large = metapop.load_study(stock, LARGE)
    ours = seconds(lambda: Planner(large).policy())
    tracemalloc.start()
    policy = Planner(large).policy().solution.policy
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.perf_counter()
    theirs = as_quantecon(Planner(large)).solve("policy_iteration").sigma
    show(f"QuantEcon / metapop, {len(policy):,} states", (time.perf_counter() - start) / ours, "times", "target 10")
    show("metapop's time", ours, "s")
    show("metapop's peak memory in arrays", peak / 2**30, "GB", "target under 2")
    show("states in which the two policies differ", (policy != theirs).sum(), "")

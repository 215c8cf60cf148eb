"""A chain's hit probabilities by listing every path, as a check on the certificates."""

import numpy as np


def _paths(chain, state, weights):
    """The outcome and the chance of each."""
    if not len(weights):
        yield 0.0, 1.0
        return
    for successor in np.flatnonzero(chain.transitions[state]):
        for outcome, chance in _paths(chain, successor, weights[1:]):
            yield outcome + weights[0] * chain.ladder.moves[successor], chance * chain.transitions[state, successor]


def heaviest_windows_of_all_paths(chain, weights, radius):
    heaviest = []
    for state in range(len(chain.transitions)):
        outcomes, chances = np.transpose(list(_paths(chain, state, weights)))
        beyond = outcomes - outcomes[:, None]
        heaviest.append((((beyond >= -1e-10) & (beyond <= 2 * radius + 1e-10)) @ chances).max())
    return np.array(heaviest)

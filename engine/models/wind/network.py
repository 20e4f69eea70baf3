"""A small network that gives quantiles, trained by RMSprop on the pinball loss.

Its weights are laid out as `filters.network` has them. Forecasts come from a running mean of them,
which is steadier than any one step's.
"""

from typing import NamedTuple

import numpy as np

from ...core.kernel import Floats, Vector, vector_kernel
from ...core.memory import Memory
from ...filters.network import forward, new_weights
from ...filters.random import Generator

RATE, OUTPUT_RATE = 4e-3, 5e-4  # of the hidden layer and of the last
DECAY = 0.02  # of the weights, in units of the rate
SQUARES_MEMORY = 200  # updates
MEAN_MEMORY = 200
SMOOTH = 0.01  # of the capacity: within this of a reading, the loss is rounded off


class Network(NamedTuple):
    """Each matrix has a row for each input, then one for each output."""

    weights: Floats
    squares: Floats  # of the recent slopes
    mean: Floats
    updates: Vector


def new_network(
    memory: Memory, inputs: int, hidden: int, outputs: int, draws: Generator
) -> Network:
    first = new_weights(inputs, hidden, outputs, draws)
    return Network(
        memory.array("weights", first),
        memory.array("squares", np.zeros_like(first)),
        memory.array("mean", first),
        memory.array("updates", [0.0]),
    )


@vector_kernel
def answer(net: Network, inputs: Floats, outputs: Floats) -> None:
    forward(net.mean, inputs, np.empty(net.mean.shape[1], np.float32), outputs)


@vector_kernel
def train(net: Network, inputs: Floats, misses: Floats, levels: Vector, caution: float) -> None:
    """One step on a batch. `misses` (samples × levels) is what the outputs should add.

    `caution` multiplies the decay.
    """
    weights, squares, mean, updates = net
    slopes, first = np.zeros(weights.shape, np.float32), inputs.shape[1]
    hidden, blame = np.empty(weights.shape[1], np.float32), np.empty(weights.shape[1], np.float32)
    outputs = np.empty(len(levels), np.float32)
    for sample in range(len(inputs)):
        forward(weights, inputs[sample], hidden, outputs)
        blame[:] = 0
        for k, level in enumerate(levels):
            above = min(max(0.5 + (outputs[k] - misses[sample, k]) / (2 * SMOOTH), 0.0), 1.0)
            pull = np.float32(above - level)
            for unit in range(len(hidden)):
                slopes[first + k, unit] += pull * hidden[unit]
                blame[unit] += pull * weights[first + k, unit] * (hidden[unit] > 0)
        for i, value in enumerate(inputs[sample]):
            for unit in range(len(hidden)):
                slopes[i, unit] += value * blame[unit]
    updates[0] += 1
    fresh = np.float32(1 / min(updates[0], SQUARES_MEMORY))
    follow = np.float32(1 / min(1 + updates[0] / 10, MEAN_MEMORY))
    kept = np.float32(1 - RATE * DECAY * caution)
    for row in range(len(weights)):
        rate = np.float32(RATE if row < first else OUTPUT_RATE)
        for unit in range(len(hidden)):
            slope = slopes[row, unit]
            squares[row, unit] += fresh * (slope * slope - squares[row, unit])
            step = rate * slope / (np.sqrt(squares[row, unit]) + np.float32(1e-6))
            weights[row, unit] = kept * weights[row, unit] - step
            mean[row, unit] += follow * (weights[row, unit] - mean[row, unit])

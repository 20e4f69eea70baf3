"""A network with one hidden layer of rectifiers, trained by RMSprop on Huber's loss.

Its weights are one single-precision matrix: a row for each input, then a row for each output, and a
column for each hidden unit.
"""

import numpy as np

from ..core.kernel import Floats, vector_kernel
from .random import Generator, normals

LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.02
HUBER = 0.7  # errors beyond this all pull equally hard
GRADIENT_MEMORY = 100  # updates


def new_weights(inputs: int, hidden: int, outputs: int, generator: Generator) -> Floats:
    """Random hidden units that no output listens to yet."""
    weights = np.zeros((inputs + outputs, hidden), np.float32)
    weights[:inputs] = normals(generator, inputs * hidden).reshape(inputs, hidden) / inputs**0.5
    return weights


@vector_kernel
def forward(weights: Floats, inputs: Floats, hidden: Floats, outputs: Floats) -> None:
    """Fill `hidden` and `outputs`."""
    for unit in range(len(hidden)):
        hidden[unit] = 0
    for i, value in enumerate(inputs):
        if value:
            for unit in range(len(hidden)):
                hidden[unit] += value * weights[i, unit]
    for unit in range(len(hidden)):
        hidden[unit] = max(hidden[unit], np.float32(0))
    for k in range(len(outputs)):
        total = np.float32(0)
        for unit in range(len(hidden)):
            total += hidden[unit] * weights[len(inputs) + k, unit]
        outputs[k] = total


@vector_kernel
def gradient(weights: Floats, inputs: Floats, targets: Floats) -> Floats:
    """The gradient of the summed loss over a batch, which has a row for each sample."""
    total, first_output = np.zeros(weights.shape, np.float32), inputs.shape[1]
    hidden, blame = np.empty(weights.shape[1], np.float32), np.empty(weights.shape[1], np.float32)
    outputs = np.empty(targets.shape[1], np.float32)
    for sample in range(len(inputs)):
        forward(weights, inputs[sample], hidden, outputs)
        for unit in range(len(hidden)):
            blame[unit] = 0
        for k in range(len(outputs)):
            pull = np.float32(min(max((outputs[k] - targets[sample, k]) / HUBER, -1.0), 1.0))
            for unit in range(len(hidden)):
                total[first_output + k, unit] += pull * hidden[unit]
                blame[unit] += pull * weights[first_output + k, unit] * (hidden[unit] > 0)
        for i, value in enumerate(inputs[sample]):
            if value:
                for unit in range(len(hidden)):
                    total[i, unit] += value * blame[unit]
    return total


@vector_kernel
def descend(weights: Floats, slopes: Floats, squares: Floats, updates: int) -> None:
    """Step the rows of one layer down `slopes`. `squares` has each unit's mean squared slope."""
    rows, units = weights.shape
    latest, steps = np.zeros(units, np.float32), np.empty(units, np.float32)
    for row in range(rows):
        for unit in range(units):
            latest[unit] += slopes[row, unit] * slopes[row, unit]
    for unit in range(units):
        squares[unit] += (latest[unit] / rows - squares[unit]) / min(updates, GRADIENT_MEMORY)
        steps[unit] = LEARNING_RATE / (np.sqrt(squares[unit]) + 1e-6)
    kept = np.float32(1 - LEARNING_RATE * WEIGHT_DECAY)
    for row in range(rows):
        for unit in range(units):
            weights[row, unit] = kept * weights[row, unit] - steps[unit] * slopes[row, unit]

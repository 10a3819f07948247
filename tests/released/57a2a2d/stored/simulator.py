from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def drift(draws, ground, dt, times):
    root = -0.3 + 1j * np.sqrt(draws["k"] - 0.09)
    decay = np.exp(root * dt)
    held, ramped = (decay - 1) / root, (decay - 1 - root * dt) / (root**2 * dt)
    mode, history = 0 * root, []
    for start, end in zip(ground, ground[1:]):
        mode = decay * mode - held * start - ramped * (end - start)
        history.append(mode.imag / root.imag)
    return np.array(history).T[:, : len(times)]


def simulate(draws, ground, dt, times):
    return drift(draws, ground, dt, times)

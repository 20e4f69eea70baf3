"""Small simulated files of the tidy table."""

import numpy as np
import pandas as pd

START = 1_709_251_200  # 2024-03-01T00:00Z
HOUR = 3600


def simulated_table(days, area="north", seed=0):
    """Hourly load with a daily shape, which rises as the temperature falls."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days)
    temperature = 10 + 5 * np.sin(hours / 50) + rng.normal(0, 0.5, len(hours))
    load = 1000 + 200 * np.sin(2 * np.pi * hours / 24) - 10 * temperature
    return pd.DataFrame(
        {
            "time": pd.to_datetime(START + HOUR * hours, unit="s", utc=True),
            "area": area,
            "load": load + rng.normal(0, 8, len(hours)),
            "temperature": temperature,
        }
    )


def saved(path, *tables):
    pd.concat(tables).to_csv(path, index=False)
    return path

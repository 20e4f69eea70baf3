"""OpenSTEF's day-ahead forecasts: `python peer_openstef.py TABLE FORECASTS`. Prints CPU seconds.

It needs Python 3.12, so three_years.py runs it in another interpreter, and writes its TABLE.
"""

import sys
import time
from datetime import timedelta

import pandas as pd
from openstef_core.datasets import TimeSeriesDataset
from openstef_core.types import LeadTime
from openstef_models.presets.forecasting_workflow import (
    ForecastingWorkflowConfig,
    LocationConfig,
    create_forecasting_workflow,
)

HOUR = timedelta(hours=1)
INPUTS = ["load", "temperature", "hour", "weekday", "holiday"]  # its own calendar is in UTC
CONFIG = ForecastingWorkflowConfig(
    model_id="victoria",
    model="xgboost",
    sample_interval=HOUR,
    horizons=[LeadTime(39 * HOUR)],  # from the last reading before the gate to the day's last hour
    location=LocationConfig(country_code="AU", coordinate=(-37.81, 144.96)),
    cutoff_history=timedelta(days=14),
    mlflow_storage=None,
)


def forecasts(table: pd.DataFrame) -> pd.Series:
    days = []
    for _, month in table.groupby("model"):
        workflow = create_forecasting_workflow(CONFIG)
        workflow.fit(TimeSeriesDataset(table.loc[table.index < month["gate"].min(), INPUTS], HOUR))
        for gate, day in month.groupby("gate"):
            known = table.loc[gate - CONFIG.predict_history : day.index[-1], INPUTS].copy()
            known.loc[gate:, "load"] = float("nan")
            forecast = workflow.predict(TimeSeriesDataset(known, HOUR), day.index[0])
            days.append(forecast.median_series.loc[day.index])
    return pd.concat(days)


if __name__ == "__main__":
    given = pd.read_csv(sys.argv[1], index_col="time", parse_dates=["time", "gate"])
    began = time.process_time()
    found = forecasts(given)
    print(time.process_time() - began)
    found.to_csv(sys.argv[2])

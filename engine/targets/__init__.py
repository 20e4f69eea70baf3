"""Each thing that is forecast, from its readings to its outputs: load, PV and net load."""

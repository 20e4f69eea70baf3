"""PV that is metered only by the month: the PV EnSRF of Takeda (2016), chapter 6."""

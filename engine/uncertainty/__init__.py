"""The distribution of a forecast's error, learnt from earlier errors."""

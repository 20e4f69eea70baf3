"""The regressors that models share, and the table that names them."""

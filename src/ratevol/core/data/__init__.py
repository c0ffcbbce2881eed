"""Checked rates, with their dates, units and regressors."""

"""From a likelihood or a regression to an estimate."""

"""What every model builds on. Users reach it through the names in :mod:`ratevol`."""

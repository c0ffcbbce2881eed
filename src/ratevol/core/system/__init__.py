"""Files, memory, threads and caches."""

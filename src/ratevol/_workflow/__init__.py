"""What the workflows share: the models and fits that they take, statistics, and parallel jobs."""

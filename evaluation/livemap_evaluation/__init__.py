"""The paper's experiment: livemap's policies against earlier methods. Start at `experiment`."""

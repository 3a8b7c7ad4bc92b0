"""Brokers that run on this machine, for the demo and the tests."""

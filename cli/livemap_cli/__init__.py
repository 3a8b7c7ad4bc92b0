"""The `livemap` command."""

import livemap  # noqa: F401  (it makes the names of earlier releases importable)

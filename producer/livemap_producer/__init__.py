"""Event logs and a synthetic process, replayed onto a topic."""

import livemap  # noqa: F401  (it makes the names of earlier releases importable)

"""A live process map of an endless event stream, in bounded memory."""

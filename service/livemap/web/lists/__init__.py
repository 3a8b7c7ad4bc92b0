"""Cases and violations over HTTP, whichever instance holds them."""

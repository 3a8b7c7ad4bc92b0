"""Cases: which are waiting and where, how long they take, and which way they go."""

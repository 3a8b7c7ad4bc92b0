"""Reading dates, times and zones as people and programs write them."""

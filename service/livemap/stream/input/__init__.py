"""From the topic of events to the miners: the group, the consumer and its batches."""

"""Running many replicates: chunks, local or cluster workers, and checkpoints."""

"""From a study to simulated numbers: random streams, chunks and executors."""

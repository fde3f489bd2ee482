"""The engine: agents, the model that steps them, and one file per process. No files, no plots."""

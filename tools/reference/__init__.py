"""The pages of docs/reference, made from the schemas, the command line and the TOML files in this folder."""

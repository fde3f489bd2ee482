"""The functions behind the commands, one file for each family. `metapop` exports them."""

"""The parts of a page: style, words, HTML and terminal text."""

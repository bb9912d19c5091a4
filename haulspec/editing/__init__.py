"""Help with writing specs: the language server and the Pygments lexer."""

"""The options that jobs share, each declared once as a key of a `TypedDict`.

A job annotates its keywords with `Unpack[...]` of one, which is what editors and type checkers
read. Its signature, its docstring, its flags and its saved settings follow from the same keys.
Nothing here imports the rest of the package as it runs, so that `sentinfer --help` stays quick. A
type from elsewhere is therefore written in quotes.
"""

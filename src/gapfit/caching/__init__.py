"""How both workflows know that a stored result is current.

A result is bound to a key: a digest of its settings, of the bytes of its input files and of its
code (`keys.py`). The job that makes a result stores the key, in the result's path or beside it,
and fails if an input changes meanwhile (`files.py`). Planning only compares keys, and leaves the
rest to Snakemake (`stamps.py`). So planning writes nothing that another run reads.

Snakemake's own triggers cannot replace the keys: they miss the code that a script imports, and
forget everything with `.snakemake/`.
"""

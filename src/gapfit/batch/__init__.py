"""Fits of files, for the command and the network workflow, and many fits side by side.

A `Request` says what to do. `inputs/` reads the files of one series and lists its terms, and
`single/` fits that series and writes its folder. The modules here run many series in worker
processes, and list them in a table and on a page.
"""

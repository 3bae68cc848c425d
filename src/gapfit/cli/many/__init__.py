"""`gapfit fit` on several series. The workflow over a folder of records runs the same code."""

"""FFTs, compiled loops and linear prediction, on which the backends and the noise models build."""

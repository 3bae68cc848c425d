"""From a request to the series that it reads and the terms that it fits."""

"""From time stamps, as people write them, to a regular grid."""

"""The types of flags that take a number."""

import argparse


def whole_number(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return int(text)


def positive_number(text: str) -> int:
    return whole_number(text, least=1)

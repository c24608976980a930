"""Moved to ``words``."""

from mortlib.data.reading.words.vocabulary import SEX_WORDS, plain, quantity_in, without_quantity

__all__ = ["SEX_WORDS", "plain", "quantity_in", "without_quantity"]

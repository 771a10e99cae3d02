"""Compiled arithmetic. Private: the packages above check their inputs and call in here."""

"""Choosing degrees and tolerances until the digits hold."""

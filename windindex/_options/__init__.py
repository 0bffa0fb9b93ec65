"""Each job's options, declared once. Flags, settings, flow parameters and keywords come from here.

This package imports nothing heavy, pydantic included, since `--help` is made from it.
"""

"""Builds the compiled modules. Everything else is in pyproject.toml."""

from setuptools import setup

setup()

"""What `./inv docs` does: it writes docs/reference/, and builds the manual as a site.

The manual is plain Markdown, and is meant to be read in a checkout too. So the reference is
committed, and a test fails when it no longer matches the docstrings and settings that it is made
from. `catalogs` and `python_names` write its pages, and `reference` puts them in place. `links`
follows the links from the README, and `site` hands all that they reach to Zensical.
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

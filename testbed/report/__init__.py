"""Pages, figures and tables, made from stored results alone.

`run_page` and `sweep_page` describe a `page` as sections of blocks. Writing the page fills in one
template, and saves each block of `figures` as PDF and SVG and each of `tables` as CSV and LaTeX.
A figure is a function that draws on matplotlib axes; it is laid out once for both formats. Users'
words pass through `text`, which keeps them harmless in each format.
"""

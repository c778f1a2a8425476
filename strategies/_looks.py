"""How each strategy is drawn.

No two share a marker, so a figure reads in grey. Those that one paper compares differ in colour
too, and so do the papers' own protocols.
"""

from testbed.report import styles
from testbed.report.styles import Style

LOOKS = {
    "flooding": Style(styles.VERMILION, "s", styles.DASHED),
    "immm-vndn": Style(styles.BLUE, "o"),
    "rsblq": Style(styles.GREEN, "^", styles.DASH_DOT),
    "navigo": Style(styles.PURPLE, "D", styles.DOTTED),
    "hybrid-npa": Style(styles.ORANGE, "v", styles.LONG),
    "mp-rdv": Style(styles.SKY, "P", styles.DASH_DOT_DOT),
    "adaptive": Style(styles.BLACK, "*", styles.SHORT),
    "best-route": Style(styles.GREEN, "<", styles.DOTTED, hollow=True),
    "ncc": Style(styles.ORANGE, ">", styles.DASH_DOT, hollow=True),
    "mmm-vndn": Style(styles.SKY, "o", styles.LONG, hollow=True),
    "ccvn": Style(styles.WINE, "p", styles.SHORT),
    "codie": Style(styles.INDIGO, "X", styles.DASH_DOT_DOT),
    "v-ndn": Style(styles.INDIGO, "^", styles.SOLID, hollow=True),
    "hop-threshold": Style(styles.OLIVE, "s", styles.DOTTED, hollow=True),
    "host-ip": Style(styles.ORANGE, "d", styles.LONG),
    "tcp-ip": Style(styles.VERMILION, "d", styles.DASHED, hollow=True),
    "gpsr": Style(styles.OLIVE, "D", styles.SOLID, hollow=True),
    "top-ccn": Style(styles.INDIGO, "v", styles.DOTTED, hollow=True),
    "remif": Style(styles.WINE, "<", styles.SOLID),
    "rdv": Style(styles.INDIGO, "P", styles.LONG, hollow=True),
    "cellular-fallback": Style(styles.SKY, "X", styles.DASHED, hollow=True),
    "sadv": Style(styles.OLIVE, ">", styles.DASH_DOT),
}

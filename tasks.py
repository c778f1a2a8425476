"""The tasks of ./inv: those of the `vndn` program, and the developers' own."""

from manual import task as docs
from testbed.cli import box, developer, program

if __name__ == "__main__":
    program.main(developer, box, docs, binary="./inv")

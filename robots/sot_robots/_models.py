"""`python -m sot_robots._models`: write the descriptions that ship, from their figures."""

from sot_robots.hrp2 import _figures as hrp2
from sot_robots.tachyon import _figures as tachyon


def main() -> None:
    for figures in (hrp2, tachyon):
        for name, text in figures.describe().files().items():
            (file := figures.FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()

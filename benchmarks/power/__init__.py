"""True claims from beyond the catalogue, each with a false mutant. A mutant's note starts with its kind of fault."""

from pathlib import Path

FOLDER = Path(__file__).parent
SUITES = {"textbook": FOLDER, "seen": FOLDER / "seen", "unseen": FOLDER / "unseen"}


def names_in(folder: Path) -> list[str]:
    return sorted(path.stem.removesuffix("-mutant") for path in folder.glob("*-mutant.toml"))


NAMES = names_in(FOLDER)
